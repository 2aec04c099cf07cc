// Named pipes: opening waits for the other end, unless it is told not to.
#include <poll.h>
#include <sys/ioctl.h>

#include "oracle.h"

static int events_of(int fd) {
  struct pollfd asked = {fd, POLLIN | POLLOUT, 0};
  return poll(&asked, 1, 0) < 0 ? -1 : asked.revents;
}

int main(void) {
  SHOW(mkfifo("queue", 0600));
  SHOW(open("queue", O_WRONLY | O_NONBLOCK));
  int reader = open("queue", O_RDONLY | O_NONBLOCK), waiting = 0;
  char text[8];
  SHOW(events_of(reader));
  SHOW(read(reader, text, 1));
  int writer = open("queue", O_WRONLY);
  SHOW(read(reader, text, 1));
  SHOW(write(writer, "abc", 3));
  SHOW(ioctl(reader, FIONREAD, &waiting) + waiting);
  SHOW(lseek(reader, 0, SEEK_SET));
  SHOW(fsync(writer));
  SHOW(fcntl(reader, F_GETPIPE_SZ));
  SHOW(fcntl(writer, F_SETPIPE_SZ, 5000));
  static char block[20000];
  SHOW(fcntl(writer, F_SETFL, O_NONBLOCK));
  SHOW(read(reader, text, 8));
  SHOW(write(writer, block, sizeof block));
  SHOW(fcntl(writer, F_SETPIPE_SZ, 4096));
  SHOW(fcntl(writer, F_SETPIPE_SZ, 200000));
  SHOW(write(writer, block, sizeof block));
  close(writer);
  SHOW(events_of(reader));
  close(reader);

  pid_t pid;
  IN_CHILD(pid) make_file("queue", "from the child");
  show_file("queue");
  show_wait(pid, 0);

  int both = open("queue", O_RDWR);
  SHOW(write(both, "x", 1));
  SHOW(events_of(both));
}
