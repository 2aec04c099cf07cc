// The driver's input and output, on capvm.
#include <capvm/capvm.h>

#include "driver.h"

int read_byte(void) {
  static uint8_t buffer[64];
  static size_t size, taken;
  if (taken == size) {
    taken = 0;
    cap_id console = cap_need("console", Console_ID);
    CAP_CHECK(Console_read(console, sizeof buffer, buffer, sizeof buffer, &size));
  }
  return size ? buffer[taken++] : -1;
}

void print_checksum(uint64_t checksum) { cap_printf("= %lu\n", checksum); }

void fail(const char *reason) { cap_die("%s", reason); }
