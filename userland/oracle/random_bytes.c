#include <sys/random.h>

#include "oracle.h"

static int distinct(const uint8_t *bytes, size_t size) {
  int seen[256] = {0}, count = 0;
  for (size_t i = 0; i < size; i++) count += !seen[bytes[i]]++;
  return count;
}

int main(void) {
  static uint8_t a[100000], b[100000];
  SHOW(getrandom(a, sizeof a, 0));
  SHOW(read(open("/dev/urandom", O_RDONLY), b, sizeof b));
  SHOW(distinct(a + 90000, 10000) + distinct(b + 90000, 10000));
  SHOW(memcmp(a, b, sizeof a) != 0);
  SHOW(getentropy(a, 256));
  SHOW(getrandom(a, 1, 0x100));
}
