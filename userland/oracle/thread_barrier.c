#include <pthread.h>

#include "oracle.h"

static pthread_barrier_t barrier;
static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t key;
static _Atomic int destroyed;
static int arrivals;

static void destroy(void *value) { destroyed += (int)(long)value; }
static void make_key(void) { SHOW(pthread_key_create(&key, destroy)); }

static void *run(void *number) {
  pthread_once(&once, make_key);
  pthread_setspecific(key, number);
  for (int round = 0; round < 5; round++) {
    pthread_rwlock_wrlock(&table_lock);
    arrivals++;
    sched_yield();
    pthread_rwlock_unlock(&table_lock);
    if (pthread_barrier_wait(&barrier)) SHOW(arrivals);
    pthread_barrier_wait(&barrier);
  }
  return NULL;
}

int main(void) {
  pthread_t threads[6];
  pthread_barrier_init(&barrier, NULL, 6);
  for (long i = 0; i < 6; i++) pthread_create(&threads[i], NULL, run, (void *)(i + 1));
  for (int i = 0; i < 6; i++) pthread_join(threads[i], NULL);
  SHOW(destroyed);
}
