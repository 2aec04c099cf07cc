#include <pthread.h>
#include <semaphore.h>

#include "oracle.h"

static sem_t done;

static void *finish(void *unused) { return sem_post(&done) ? NULL : unused; }

static void *outlive(void *first) {
  pthread_join(*(pthread_t *)first, NULL);
  puts("the first thread is gone");
  return NULL;
}

int main(void) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, 32 << 20);  // Together, more than the machine has.
  pthread_t thread;
  int finished = 0;
  while (finished < 200 && !pthread_create(&thread, &attributes, finish, NULL)) {
    finished += !sem_wait(&done);
  }
  SHOW(finished);
  static pthread_t first;
  first = pthread_self();
  pthread_create(&thread, NULL, outlive, &first);
  pthread_exit(NULL);
}
