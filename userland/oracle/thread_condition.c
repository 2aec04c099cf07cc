#include <pthread.h>
#include <time.h>

#include "oracle.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int slot;  // Zero if empty, and negative at the end.
static long total;

static void *consume(void *unused) {
  pthread_mutex_lock(&mutex);
  while (slot >= 0) {
    total += slot;
    if (slot) pthread_cond_broadcast(&changed);
    slot = 0;
    pthread_cond_wait(&changed, &mutex);
  }
  pthread_mutex_unlock(&mutex);
  return unused;
}

int main(void) {
  pthread_t threads[4];
  for (int i = 0; i < 4; i++) pthread_create(&threads[i], NULL, consume, NULL);
  pthread_mutex_lock(&mutex);
  for (int item = 1; item <= 201; item++) {
    while (slot) pthread_cond_wait(&changed, &mutex);
    slot = item <= 200 ? item : -1;
    pthread_cond_broadcast(&changed);
  }
  pthread_mutex_unlock(&mutex);
  for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
  SHOW(total);
  struct timespec soon;
  clock_gettime(CLOCK_REALTIME, &soon);
  soon.tv_nsec = soon.tv_nsec < 990000000 ? soon.tv_nsec + 5000000 : 999999999;
  pthread_mutex_lock(&mutex);
  SHOW(pthread_cond_timedwait(&changed, &mutex, &soon));
}
