// Timers interrupt computing and waiting, and only some calls restart.
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <time.h>

#include "oracle.h"

static volatile sig_atomic_t count;
static int ends[2];

static void tick(int signal) {
  (void)signal;
  if (++count == 3 && write(ends[1], "x", 1) != 1) abort();
}

static void repeat(int which, int signal, int flags, long microseconds) {
  count = 0;
  sigaction(signal, &(struct sigaction){.sa_handler = tick, .sa_flags = flags}, NULL);
  setitimer(which, &(struct itimerval){{0, microseconds}, {0, microseconds}}, NULL);
}

int main(void) {
  char byte;
  SHOW(pipe(ends));
  SHOW(alarm(100));
  SHOW(alarm(0));
  repeat(ITIMER_REAL, SIGALRM, SA_RESTART, 5000);
  SHOW(read(ends[0], &byte, 1));
  SHOW(poll(NULL, 0, 10000));
  struct timespec left;
  SHOW(nanosleep(&(struct timespec){10, 0}, &left));
  SHOW(left.tv_sec);
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = tick}, NULL);
  SHOW(read(ends[0], &byte, 1));
  alarm(0);
  repeat(ITIMER_VIRTUAL, SIGVTALRM, 0, 2000);
  while (count < 3) continue;
  setitimer(ITIMER_VIRTUAL, &(struct itimerval){0}, NULL);
  SHOW(read(ends[0], &byte, 1));

  sigset_t set, none;
  sigemptyset(&none);
  sigemptyset(&set);
  sigaddset(&set, SIGALRM);
  sigprocmask(SIG_BLOCK, &set, NULL);
  timer_t timer;
  struct sigevent event = {
      .sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGALRM, .sigev_value = {77}};
  SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
  SHOW(timer_settime(timer, 0, &(struct itimerspec){{0, 1000000}, {0, 1000000}}, NULL));
  usleep(20000);
  siginfo_t info;
  SHOW(sigwaitinfo(&set, &info));
  printf("code %d, value %d, overran %d\n", info.si_code, info.si_value.sival_int,
         timer_getoverrun(timer) > 5);
  struct signalfd_siginfo record;
  SHOW(read(signalfd(-1, &set, 0), &record, sizeof record));
  SHOW(record.ssi_int);
  SHOW(ppoll(NULL, 0, NULL, &none));
  sigprocmask(SIG_BLOCK, NULL, &set);
  SHOW(sigismember(&set, SIGALRM));
  SHOW(timer_delete(timer));
}
