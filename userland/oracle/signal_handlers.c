// status: 134
#include "oracle.h"

static void report(int signal, siginfo_t *info, void *context) {
  sigset_t blocked;
  sigprocmask(SIG_BLOCK, NULL, &blocked);
  printf("%d %d %d %d %.1f\n", signal, info->si_signo, context != NULL,
         sigismember(&blocked, signal), 0.5);
  if (signal == SIGUSR1) raise(SIGUSR2);
  fflush(stdout);
}

int main(void) {
  struct sigaction action = {.sa_sigaction = report, .sa_flags = SA_SIGINFO};
  sigaction(SIGUSR1, &action, NULL);
  sigaction(SIGUSR2, &action, NULL);
  sigaction(SIGABRT, &action, NULL);
  SHOW(sigaction(SIGKILL, &action, NULL));
  SHOW(kill(getpid(), SIGUSR1));
  sigset_t set, none, pending;
  sigemptyset(&none);
  sigemptyset(&set);
  sigaddset(&set, SIGUSR2);
  sigprocmask(SIG_BLOCK, &set, NULL);
  raise(SIGUSR2);
  sigpending(&pending);
  SHOW(sigismember(&pending, SIGUSR2));
  SHOW(sigsuspend(&none));
  raise(SIGUSR2);
  SHOW(sigwaitinfo(&set, NULL));
  SHOW(sigtimedwait(&set, NULL, &(struct timespec){0, 1000}));
  raise(SIGUSR2);
  SHOW(sigprocmask(SIG_UNBLOCK, &set, NULL));
  abort();
}
