#include "oracle.h"

int main(void) {
  static struct {
    uint8_t *bytes;
    size_t size;
  } blocks[200];
  uint32_t state = 1, sum = 0;
  for (int round = 0; round < 4000; round++) {
    unsigned i = next_random(&state) % 200;
    size_t size = 1 + next_random(&state) % (round % 100 ? 2000 : 400000);
    blocks[i].bytes = realloc(blocks[i].bytes, size);
    size_t kept = size < blocks[i].size ? size : blocks[i].size;
    if (kept) sum = checksum(sum, blocks[i].bytes + kept - 1, 1);
    memset(blocks[i].bytes, round, blocks[i].size = size);
  }
  SHOW(sum);
  SHOW(((char *)calloc(100, 1 << 20))[99 << 20]);
  SHOW((uintptr_t)aligned_alloc(1 << 16, 1 << 16) % (1 << 16));
  SHOW(malloc((size_t)1 << 60) ? 0 : -1);
}
