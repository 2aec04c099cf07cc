// Random writes, cuts and reads of one file, across the sizes at which its storage changes.
#include "oracle.h"

int main(void) {
  static uint8_t bytes[200000];
  int fd = open("f", O_RDWR | O_CREAT, 0644);
  uint32_t state = 5, sum = 0;
  for (int round = 1; round <= 200; round++) {
    size_t size = next_random(&state) % (round % 10 ? 3000 : sizeof bytes);
    off_t offset = next_random(&state) % (round % 7 ? 20000 : 500000);
    uint32_t action = next_random(&state) % 5;
    if (action == 0) {
      ftruncate(fd, offset);
    } else if (action < 3) {
      for (size_t i = 0; i < size; i++) bytes[i] = (uint8_t)(round + i / 3);
      pwrite(fd, bytes, size, offset);
    } else {
      sum = checksum(sum, bytes, pread(fd, bytes, size, offset));
    }
    if (round % 20 == 0) printf("%x %ld\n", sum, lseek(fd, 0, SEEK_END));
  }
}
