// Programs that only compute. They are compiled once, and linked for both capvm and Linux.
#ifndef BENCH_WORKLOADS_H
#define BENCH_WORKLOADS_H

#include "driver.h"

uint64_t hash(uint64_t rounds);
uint64_t crc(uint64_t rounds);
uint64_t sort(uint64_t rounds);
uint64_t recursion(uint64_t rounds);
uint64_t pointers(uint64_t rounds);
uint64_t floats(uint64_t rounds);
uint64_t compress(uint64_t rounds);
uint64_t interpret(uint64_t rounds);
uint64_t mix(uint64_t rounds);

// A linear congruential generator, of which only the good half is used.
static inline uint32_t next_random(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return (uint32_t)(*state >> 32);
}

static inline uint64_t fold(uint64_t checksum, uint64_t value) {
  return (checksum ^ value) * 0x100000001b3u + 1;
}

#endif
