// What both sides put in a call, and leave in memory for a fork.
#ifndef BENCH_PAYLOAD_H
#define BENCH_PAYLOAD_H

#include <stdint.h>

enum { PAGE_BYTES = 4096, PAGES_PER_MIB = 256, NOTHING_EXIT_CODE = 7 };

// A server returns it with one more hop.
typedef struct __attribute__((may_alias)) {
  uint64_t hops;
  uint64_t filler[6];
  uint64_t serial;
} payload;

_Static_assert(sizeof(payload) == 64, "the size that the figures are published for");

// A call's share of the checksum, which needs both ends of the reply.
static inline uint64_t weigh(const payload *reply) { return reply->hops * (reply->serial + 1); }

static inline void touch_pages(volatile uint8_t *memory, uint64_t pages) {
  for (uint64_t i = 0; i < pages; i++) memory[i * PAGE_BYTES] = (uint8_t)(i % 100 + 1);
}

#endif
