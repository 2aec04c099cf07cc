// A timer and a child outlast the thread that started them, even the first.
#include <pthread.h>
#include <sys/time.h>

#include "oracle.h"

static volatile sig_atomic_t has_rung;
static pid_t child;

static void ring(int signal) { has_rung = signal; }

static void *carry_on(void *first) {
  pthread_join(*(pthread_t *)first, NULL);
  while (!has_rung) continue;
  printf("signal %d\n", has_rung);
  kill(child, SIGTERM);
  show_wait(child, 0);
  exit(0);
}

int main(void) {
  static pthread_t first, second;
  IN_CHILD(child) for (;;) pause();
  signal(SIGALRM, ring);
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 5000}}, NULL);
  first = pthread_self();
  pthread_create(&second, NULL, carry_on, &first);
  pthread_exit(NULL);
}
