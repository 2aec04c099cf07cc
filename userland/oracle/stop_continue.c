#include "oracle.h"

int main(void) {
  int gate[2];
  pipe(gate);
  pid_t pid;
  IN_CHILD(pid) {
    raise(SIGSTOP);
    read(gate[0], &(char){0}, 1);
    exit(5);
  }
  show_wait(pid, WUNTRACED);
  SHOW(waitpid(pid, NULL, WUNTRACED | WNOHANG));
  kill(pid, SIGCONT);
  show_wait(pid, WCONTINUED);
  kill(pid, SIGSTOP);
  show_wait(pid, WUNTRACED);
  write(gate[1], "x", 1);
  usleep(5000);
  SHOW(waitpid(pid, NULL, WNOHANG));
  kill(pid, SIGCONT);
  show_wait(pid, 0);
}
