// Compresses standard input to standard output, with stdio on one side and a stub on the other.
#include <capvm/capvm.h>
#include <stdio.h>

#include "compressor.capnp.h"

int main(void) {
  cap_id compressor = cap_need("compressor", Compressor_ID);
  static char input[32 * 1024], output[34 * 1024];
  for (bool last = false; !last;) {
    size_t size = fread(input, 1, sizeof input, stdin);
    last = size < sizeof input;
    CAP_CHECK(Compressor_compress(compressor, input, size, last, output, sizeof output, &size));
    fwrite(output, 1, size, stdout);
  }
  return ferror(stdin) || fflush(stdout) ? 1 : 0;
}
