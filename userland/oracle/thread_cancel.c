#include <pthread.h>
#include <semaphore.h>

#include "oracle.h"

static sem_t never, started;
static int ends[2];

static void clean_up(void *how) { printf("cleaned up after wait %ld\n", (long)how); }

static void *block(void *how) {
  pthread_cleanup_push(clean_up, how);
  sem_post(&started);
  if (how == (void *)0) sem_wait(&never);
  if (how == (void *)1) sleep(1000);
  if (how == (void *)2) pause();
  if (how == (void *)3) read(ends[0], &(char){0}, 1);
  pthread_cleanup_pop(0);
  return NULL;
}

int main(void) {
  pipe(ends);
  for (long how = 0; how < 4; how++) {
    pthread_t thread;
    pthread_create(&thread, NULL, block, (void *)how);
    sem_wait(&started);
    usleep(2000);
    pthread_cancel(thread);
    void *value;
    pthread_join(thread, &value);
    SHOW(value == PTHREAD_CANCELED);
  }
}
