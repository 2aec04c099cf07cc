#include <pthread.h>

#include "oracle.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile long total;

static void *add(void *step) {
  for (int i = 0; i < 2000; i++) {
    pthread_mutex_lock(&mutex);
    long seen = total;
    if (i % 100 == 0) sched_yield();
    total = seen + (long)step;
    pthread_mutex_unlock(&mutex);
    free(malloc(i));
  }
  return step;
}

int main(void) {
  pthread_t threads[8];
  for (long i = 0; i < 8; i++) pthread_create(&threads[i], NULL, add, (void *)i);
  for (int i = 0; i < 8; i++) {
    void *value;
    pthread_join(threads[i], &value);
    SHOW(value);
  }
  SHOW(total);
  pthread_mutex_t checked;
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
  pthread_mutex_init(&checked, &attributes);
  SHOW(pthread_mutex_lock(&checked));
  SHOW(pthread_mutex_lock(&checked));
}
