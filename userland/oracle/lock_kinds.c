// `flock` and `fcntl` locks never meet, neighbours merge, and a waiter gets its turn.
#include <sys/file.h>

#include "oracle.h"

static int lock(int fd, int command, short type, off_t start, off_t size) {
  struct flock range = {.l_type = type, .l_start = start, .l_len = size};
  int result = fcntl(fd, command, &range);
  if (command == F_OFD_GETLK) printf("%d at %ld+%ld\n", range.l_type, range.l_start, range.l_len);
  return result;
}

int main(void) {
  int first = open("file", O_RDWR | O_CREAT, 0644), second = open("file", O_RDWR);
  SHOW(flock(first, LOCK_SH));
  SHOW(lock(second, F_SETLK, F_WRLCK, 0, 0));
  SHOW(lock(first, F_OFD_GETLK, F_RDLCK, 7, 1));
  SHOW(lock(second, F_SETLK, F_UNLCK, 0, 0));
  SHOW(lock(second, F_SETLK, F_WRLCK, 0, 5) + lock(second, F_SETLK, F_WRLCK, 10, 5));
  SHOW(lock(second, F_SETLK, F_WRLCK, 5, 5));
  SHOW(lock(first, F_OFD_GETLK, F_RDLCK, 7, 1));

  SHOW(flock(second, LOCK_SH));
  SHOW(flock(second, LOCK_EX | LOCK_NB));
  SHOW(flock(first, LOCK_EX | LOCK_NB));
  pid_t pid;
  IN_CHILD(pid) SHOW(flock(second, LOCK_EX) + lock(second, F_SETLKW, F_WRLCK, 3, 1));
  usleep(20000);
  flock(first, LOCK_UN);
  usleep(20000);
  SHOW(waitpid(pid, NULL, WNOHANG));
  lock(second, F_SETLK, F_UNLCK, 2, 2);
  show_wait(pid, 0);
}
