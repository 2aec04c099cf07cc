#include "oracle.h"

int main(void) {
  char name[] = "tempXXXXXX";
  int fd = mkstemp(name);
  write(fd, "still here", 10);
  SHOW(unlink(name));
  SHOW(access(name, F_OK));
  make_file(name, "another file");
  struct stat status;
  fstat(fd, &status);
  SHOW(status.st_nlink);
  lseek(fd, 0, SEEK_SET);
  show_rest(fd);
}
