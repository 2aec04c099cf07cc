#include <sys/uio.h>

#include "oracle.h"

int main(void) {
  int fd = open("f", O_RDWR | O_CREAT, 0644), copy = dup(fd), other = open("f", O_RDONLY);
  char a[4] = "", b[4] = "";
  SHOW(writev(fd, (struct iovec[]){{"abc", 3}, {NULL, 0}, {"defgh", 5}}, 3));
  SHOW(lseek(copy, 0, SEEK_CUR));
  SHOW(readv(other, (struct iovec[]){{a, 3}, {b, 2}}, 2));
  printf("%s %s\n", a, b);
  SHOW(pwrite(fd, "Z", 1, 11));
  SHOW(pread(fd, a, 3, 100));
  SHOW(lseek(fd, -9, SEEK_CUR));
  SHOW(fcntl(fd, F_SETFL, O_APPEND));
  SHOW(write(copy, "end", 3));
  show_file("f");
  SHOW(ftruncate(fd, 2));
  SHOW(truncate("f", 6));
  show_file("f");
}
