// Groups, sessions, and what becomes of orphans.
#include <sys/prctl.h>

#include "oracle.h"

static void wait_for_byte(int fd) {
  if (read(fd, &(char){0}, 1) < 0) abort();
}

int main(void) {
  pid_t leader, member, other;
  int ends[2], status;
  IN_CHILD(leader) for (;;) pause();
  IN_CHILD(member) for (;;) pause();
  SHOW(setpgid(member, leader));
  SHOW(setpgid(leader, 0));
  SHOW(setpgid(member, leader));
  SHOW(getpgid(member) == leader && getsid(member) == getsid(0));
  SHOW(waitpid(0, NULL, WNOHANG));
  SHOW(kill(-leader, SIGSTOP));
  show_wait(leader, WUNTRACED);
  show_wait(member, WUNTRACED);
  IN_CHILD(other) kill(member, SIGCONT);
  show_wait(member, WCONTINUED);
  show_wait(other, 0);
  SHOW(kill(-leader, SIGKILL));
  SHOW(waitpid(-leader, NULL, 0) > 0 && waitpid(-leader, NULL, 0) > 0);
  SHOW(kill(-leader, 0));
  IN_CHILD(other) {
    SHOW(setsid() == getpid());
    SHOW(setsid());
    SHOW(setpgid(0, getpgid(getppid())));
  }
  show_wait(other, 0);

  SHOW(prctl(PR_SET_CHILD_SUBREAPER, 1));
  const int signals[] = {SIGKILL, SIGUSR2};
  for (int i = 0; i < 2; i++) {
    SHOW(pipe(ends));
    IN_CHILD(other) {
      IN_CHILD(member) {
        prctl(PR_SET_PDEATHSIG, signals[i]);
        close(ends[1]);
        for (;;) pause();
      }
      close(ends[1]);
      wait_for_byte(ends[0]);
    }
    close(ends[1]);
    show_wait(other, 0);
    SHOW(wait(&status) > 0);
    SHOW(WTERMSIG(status));
  }
  IN_CHILD(other) {
    IN_CHILD(member) exit(9);
    waitid(P_PID, member, &(siginfo_t){0}, WEXITED | WNOWAIT);
  }
  show_wait(other, 0);
  SHOW(wait(&status) > 0);
  SHOW(WEXITSTATUS(status));
  SHOW(wait(NULL));
}
