#include "oracle.h"

int main(void) {
  static char bytes[100000];
  for (size_t size; (size = fread(bytes, 1, sizeof bytes, stdin));) fwrite(bytes, 1, size, stdout);
  for (int byte = 0; byte < 256; byte++) fputc(byte, stderr);
  SHOW(feof(stdin));
  SHOW(read(0, bytes, 1));
}
