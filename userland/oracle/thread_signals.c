#include <pthread.h>

#include "oracle.h"

static int ends[2];
static _Atomic int handled;
static _Atomic long result;

static void count(int signal) { handled += signal == SIGUSR1; }

static void *read_one(void *unused) {
  result = read(ends[0], &(char){0}, 1) < 0 ? -errno : 1;
  return unused;
}

static void *await_term(void *set) {
  int signal;
  sigwait(set, &signal);
  return (void *)(long)signal;
}

int main(void) {
  pthread_t thread;
  for (int restart = 0; restart < 2; restart++) {
    pipe(ends);
    result = handled = 0;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = count, .sa_flags = restart * SA_RESTART},
              NULL);
    pthread_create(&thread, NULL, read_one, NULL);
    while (restart ? handled < 5 : !result) {
      pthread_kill(thread, SIGUSR1);
      usleep(1000);
    }
    write(ends[1], "x", 1);
    pthread_join(thread, NULL);
    SHOW(result);
  }
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &set, NULL);
  pthread_create(&thread, NULL, await_term, &set);
  usleep(1000);
  kill(getpid(), SIGTERM);
  void *signal;
  pthread_join(thread, &signal);
  SHOW(signal);
}
