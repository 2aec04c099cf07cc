// Signals reach the handlers of a parent, a child that only computes, and a sibling.
#include "oracle.h"

static volatile sig_atomic_t count;
static siginfo_t seen[8];

static void remember(int signal, siginfo_t *info, void *context) {
  (void)signal, (void)context;
  seen[count++ % 8] = *info;
}

static void catch (int signal) {
  sigaction(signal,
            &(struct sigaction){.sa_sigaction = remember, .sa_flags = SA_SIGINFO | SA_RESTART},
            NULL);
}

static void mask(int how, int signal) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  sigprocmask(how, &set, NULL);
}

int main(void) {
  pid_t spinner, sibling;
  catch (SIGUSR1);
  catch (SIGRTMIN);
  IN_CHILD(spinner) {
    while (!count) continue;
    exit(seen[0].si_pid != getppid() && seen[0].si_code == SI_USER ? 7 : 1);
  }
  IN_CHILD(sibling) kill(spinner, SIGUSR1);
  show_wait(spinner, 0);
  show_wait(sibling, 0);

  mask(SIG_BLOCK, SIGRTMIN);
  mask(SIG_BLOCK, SIGUSR1);
  IN_CHILD(sibling) {
    for (int i = 1; i <= 3; i++) sigqueue(getppid(), SIGRTMIN, (union sigval){i});
    for (int i = 1; i <= 3; i++) kill(getppid(), SIGUSR1);
  }
  show_wait(sibling, 0);
  mask(SIG_UNBLOCK, SIGUSR1);
  printf("three of a standard signal arrive as %d\n", count);
  mask(SIG_UNBLOCK, SIGRTMIN);
  for (int i = 1; i < count; i++) {
    printf("queued %d, code %d, from the child %d\n", seen[i].si_value.sival_int, seen[i].si_code,
           seen[i].si_pid == sibling);
  }

  count = 0;
  catch (SIGCHLD);
  IN_CHILD(sibling) exit(5);
  while (!count) continue;
  printf("SIGCHLD: code %d, status %d\n", seen[0].si_code, seen[0].si_status);
  siginfo_t info;
  SHOW(waitid(P_ALL, 0, &info, WEXITED | WNOWAIT));
  SHOW(info.si_pid == sibling && info.si_status == 5);
  SHOW(kill(sibling, 0));
  show_wait(sibling, 0);
  SHOW(waitid(P_ALL, 0, &info, WEXITED));

  signal(SIGCHLD, SIG_IGN);
  IN_CHILD(sibling) usleep(1000);
  SHOW(wait(NULL));
}
