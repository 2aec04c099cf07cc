// Files that are reached only through descriptors.
#include <sys/mman.h>

#include "oracle.h"

static char *through(int fd) {
  static char path[32];
  sprintf(path, "/proc/self/fd/%d", fd);
  return path;
}

int main(void) {
  struct stat status;
  int fd = open(".", O_TMPFILE | O_RDWR, 0640);
  SHOW(write(fd, "hidden", 6));
  SHOW(fstat(fd, &status) + status.st_nlink);
  show_file(through(fd));
  SHOW(linkat(AT_FDCWD, through(fd), AT_FDCWD, "shown", AT_SYMLINK_FOLLOW));
  show_file("shown");
  SHOW(unlink("shown"));
  SHOW(linkat(AT_FDCWD, through(fd), AT_FDCWD, "again", AT_SYMLINK_FOLLOW));
  fd = open(".", O_TMPFILE | O_EXCL | O_RDWR, 0640);
  SHOW(linkat(AT_FDCWD, through(fd), AT_FDCWD, "never", AT_SYMLINK_FOLLOW));
  SHOW(open(".", O_TMPFILE | O_RDONLY, 0640));

  fd = memfd_create("memory", MFD_CLOEXEC);
  SHOW(fcntl(fd, F_GETFD));
  SHOW(ftruncate(fd, 4096));
  char *bytes = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0), text[4] = "";
  strcpy(bytes, "map");
  SHOW(read(fd, text, 3) == 3 && !strcmp(text, "map"));

  make_file("named", "text");
  SHOW(symlink("named", "link"));
  fd = open("link", O_PATH | O_NOFOLLOW);
  SHOW(fstat(fd, &status) + S_ISLNK(status.st_mode));
  SHOW(readlinkat(fd, "", text, 4));
  fd = open("link", O_PATH);
  SHOW(read(fd, text, 1));
  SHOW(lseek(fd, 0, SEEK_SET));
  SHOW(fcntl(fd, F_GETFL) == O_PATH);
  show_file(through(fd));
  SHOW(chmod(through(fd), 0600) + stat("named", &status) + (status.st_mode & 0777));
  fd = open(through(open("named", O_RDONLY)), O_WRONLY | O_APPEND);
  SHOW(write(fd, "!", 1));
  show_file("named");
}
