#include <pthread.h>

#include "oracle.h"

static _Thread_local int counter = 40;
static _Thread_local _Alignas(256) char large[20000];

static void *count(void *step) {
  counter += (int)(long)step;
  large[19999]++;
  errno = (int)(long)step;
  sched_yield();
  printf("%d %d %d %d\n", counter, large[19999], errno, (int)((uintptr_t)large % 256));
  return NULL;
}

int main(void) {
  count((void *)1);
  for (long step = 2; step < 5; step++) {
    pthread_t thread;
    pthread_create(&thread, NULL, count, (void *)step);
    pthread_join(thread, NULL);
  }
  count((void *)1);
}
