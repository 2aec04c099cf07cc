// status: 141
#include <sys/ioctl.h>

#include "oracle.h"

int main(void) {
  int ends[2], count = 0;
  static char bytes[4096];
  pipe2(ends, O_NONBLOCK);
  SHOW(read(ends[0], bytes, 1));
  SHOW(lseek(ends[0], 0, SEEK_SET));
  while (write(ends[1], bytes, sizeof bytes) > 0) continue;
  SHOW(errno == EAGAIN && !ioctl(ends[0], FIONREAD, &count) && count >= 4096);

  pipe(ends);
  pid_t pid;
  IN_CHILD(pid) {
    write(ends[1], "last words", 10);
    pause();
  }
  close(ends[1]);
  SHOW(read(ends[0], bytes, 4));
  kill(pid, SIGKILL);
  show_rest(ends[0]);

  pipe(ends);
  close(ends[0]);
  signal(SIGPIPE, SIG_IGN);
  SHOW(write(ends[1], "x", 1));
  signal(SIGPIPE, SIG_DFL);
  SHOW(write(ends[1], "x", 1));
}
