#include <poll.h>
#include <sys/select.h>

#include "oracle.h"

int main(void) {
  int quiet[2], busy[2];
  pipe(quiet);
  pipe(busy);
  struct pollfd fds[] = {
      {quiet[0], POLLIN, 0}, {busy[0], POLLIN, 0}, {quiet[1], POLLOUT, 0}, {90, POLLIN, 0}};
  SHOW(poll(fds, 2, 5));
  SHOW(poll(fds, 4, -1));
  for (int i = 0; i < 4; i++) SHOW(fds[i].revents);
  pid_t pid;
  IN_CHILD(pid) {
    usleep(5000);
    write(busy[1], "x", 1);
  }
  close(busy[1]);
  fd_set set;
  FD_ZERO(&set);
  FD_SET(quiet[0], &set);
  FD_SET(busy[0], &set);
  SHOW(select(10, &set, NULL, NULL, NULL));
  SHOW(FD_ISSET(quiet[0], &set) * 10 + FD_ISSET(busy[0], &set));
  show_rest(busy[0]);
  SHOW(poll(fds, 2, -1));
  SHOW(fds[1].revents);
}
