// How the harness talks to a benchmark, on capvm and on Linux alike.
//
// The program prints "= 0" once it is ready. It answers each line "NAME COUNT" by doing that work
// COUNT times and printing "= CHECKSUM". The input's end, or an empty line, ends it.
#ifndef BENCH_DRIVER_H
#define BENCH_DRIVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
  const char *name;
  // The checksum depends on `count` alone, so the sides can warm up for different lengths.
  uint64_t (*run)(uint64_t count);
} work;

// Every program also knows "idle", which does nothing and so costs only the exchange of lines.
void serve_requests(const work *works, size_t work_count);

// Each side has its own of these.

// Returns a byte of the input, or -1 at its end.
int read_byte(void);
void print_checksum(uint64_t checksum);
_Noreturn void fail(const char *reason);

#endif
