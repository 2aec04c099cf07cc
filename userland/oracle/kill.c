#include "oracle.h"

int main(void) {
  pid_t pid;
  IN_CHILD(pid) for (;;) pause();
  SHOW(kill(pid, 0));
  SHOW(kill(pid, SIGCHLD));
  SHOW(kill(pid, 99));
  SHOW(kill(pid, SIGTERM));
  show_wait(pid, 0);
  SHOW(kill(pid, SIGTERM));
  IN_CHILD(pid) for (;;) continue;
  usleep(1000);
  kill(pid, SIGKILL);
  show_wait(pid, 0);
}
