#include "checksum.h"

#define MODULUS 65521

uint32_t checksum(const char *text) {
  uint32_t sum = 1, sum_of_sums = 0;
  for (; *text; text++) {
    sum = (sum + (uint8_t)*text) % MODULUS;
    sum_of_sums = (sum_of_sums + sum) % MODULUS;
  }
  return sum_of_sums << 16 | sum;
}
