#include "oracle.h"

static void show_status(const char *path) {
  struct stat status;
  if (SHOW(stat(path, &status)) < 0) return;
  printf("%s: %o %ld\n", path, status.st_mode, S_ISREG(status.st_mode) ? status.st_size : 0);
}

int main(void) {
  umask(027);
  make_file("file", "12345");
  mkdir("folder", 0777);
  show_status("file");
  show_status("folder/");
  show_status("/dev/null");
  SHOW(access("file", X_OK));
  SHOW(chmod("file", 0711));
  SHOW(access("file", R_OK | X_OK));
  SHOW(utimensat(AT_FDCWD, "file", (struct timespec[]){{5, 0}, {1000000000, 250}}, 0));
  struct stat a, b;
  fstat(open("file", O_RDONLY), &a);
  stat("folder/../file", &b);
  printf("%ld.%ld %o %d\n", a.st_mtime, a.st_mtim.tv_nsec, a.st_mode, a.st_ino == b.st_ino);
}
