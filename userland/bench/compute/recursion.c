// Counts the ways to place ten queens: calls, returns and the stack.
#include "workloads.h"

// Or gcc would turn much of the recursion into loops, and do only one round.
__attribute__((noipa)) static uint64_t place(uint32_t columns, uint32_t rising, uint32_t falling) {
  if (!columns) return 1;
  uint64_t ways = 0;
  for (uint32_t safe = columns & ~(rising | falling); safe; safe &= safe - 1) {
    uint32_t queen = safe & -safe;
    ways += place(columns ^ queen, (rising | queen) << 1, (falling | queen) >> 1);
  }
  return ways;
}

uint64_t recursion(uint64_t rounds) {
  uint64_t ways = 0;
  while (rounds--) ways += place((1 << 10) - 1, 0, 0);
  return ways;
}
