#include "oracle.h"

int main(void) {
  char bytes[4] = "abc";
  int null = open("/dev/null", O_RDWR | O_CREAT | O_TRUNC, 0666);
  SHOW(write(null, bytes, 3));
  SHOW(read(null, bytes, 3));
  SHOW(read(open("/dev/zero", O_RDONLY), bytes, 2));
  SHOW(bytes[1] + bytes[2]);
  SHOW(isatty(null) + isatty(0) + isatty(1));
  SHOW(sysconf(_SC_PAGESIZE));
}
