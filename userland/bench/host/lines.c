// The driver's input and output, on Linux.
#include <stdio.h>
#include <stdlib.h>

#include "driver.h"

int read_byte(void) { return getchar(); }

void print_checksum(uint64_t checksum) {
  printf("= %lu\n", checksum);
  fflush(stdout);
}

void fail(const char *reason) {
  fprintf(stderr, "%s\n", reason);
  exit(1);
}
