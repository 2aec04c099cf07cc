#include <sys/time.h>
#include <time.h>

#include "oracle.h"

static long microseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int main(void) {
  long start = microseconds(CLOCK_MONOTONIC);
  SHOW(usleep(20000));
  SHOW(microseconds(CLOCK_MONOTONIC) - start >= 20000);
  long deadline = microseconds(CLOCK_REALTIME) + 10000;
  struct timespec until = {deadline / 1000000, deadline % 1000000 * 1000};
  SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &until, NULL));
  SHOW(microseconds(CLOCK_REALTIME) >= deadline);
  struct timeval now;
  gettimeofday(&now, NULL);
  SHOW(now.tv_sec > 1600000000 && labs(time(NULL) - now.tv_sec) < 60);
  for (clock_t first = clock(); clock() == first;) continue;
  SHOW(nanosleep(&(struct timespec){0, 1000000000}, NULL));
  SHOW(clock_gettime(99, &until));
}
