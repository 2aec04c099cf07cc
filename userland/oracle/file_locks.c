#include <sys/file.h>

#include "oracle.h"

static int lock(int fd, int command, short type, off_t start, off_t length) {
  struct flock range = {.l_type = type, .l_start = start, .l_len = length};
  int result = fcntl(fd, command, &range);
  if (command == F_GETLK) {
    printf("%d %ld %ld %d\n", range.l_type, range.l_start, range.l_len, range.l_pid == getppid());
  }
  return result;
}

int main(void) {
  int fd = open("f", O_RDWR | O_CREAT, 0644);
  SHOW(lock(fd, F_SETLK, F_WRLCK, 0, 100));
  SHOW(lock(fd, F_SETLK, F_RDLCK, 40, 20));
  pid_t pid;
  IN_CHILD(pid) {
    SHOW(lock(fd, F_SETLK, F_RDLCK, 45, 5));
    SHOW(lock(fd, F_SETLK, F_RDLCK, 55, 10));
    lock(fd, F_GETLK, F_RDLCK, 55, 0);
    lock(fd, F_GETLK, F_WRLCK, 100, 0);
  }
  show_wait(pid, 0);
  IN_CHILD(pid) {
    SHOW(lock(fd, F_SETLK, F_WRLCK, 200, 1));
    __builtin_trap();
  }
  show_wait(pid, 0);
  SHOW(lock(fd, F_SETLK, F_WRLCK, 0, 0));
  IN_CHILD(pid) SHOW(lock(fd, F_SETLKW, F_WRLCK, 0, 0));
  usleep(5000);
  close(fd);
  show_wait(pid, 0);
  SHOW(flock(fd = open("f", O_RDONLY), LOCK_EX));
  SHOW(flock(open("f", O_RDONLY), LOCK_SH | LOCK_NB));
  close(fd);
  SHOW(flock(open("f", O_RDONLY), LOCK_SH | LOCK_NB));
}
