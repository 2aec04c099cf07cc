// A mutex whose owner is gone, be that a thread or a killed process.
#include <pthread.h>
#include <sys/mman.h>

#include "oracle.h"

static void *take(void *mutex) { return (void *)(long)pthread_mutex_lock(mutex); }

static void recover(pthread_mutex_t *mutex) {
  SHOW(pthread_mutex_lock(mutex) == EOWNERDEAD);
  SHOW(pthread_mutex_consistent(mutex));
  SHOW(pthread_mutex_unlock(mutex));
}

static void try_protocol(int protocol) {
  pthread_mutex_t *mutex =
      mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  SHOW(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
  SHOW(pthread_mutexattr_setprotocol(&attributes, protocol));
  pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_mutex_init(mutex, &attributes);
  pthread_t thread;
  pthread_mutex_lock(mutex);
  pthread_create(&thread, NULL, take, mutex);
  usleep(2000);
  pthread_mutex_unlock(mutex);
  pthread_join(thread, NULL);
  recover(mutex);

  pid_t pid;
  IN_CHILD(pid) {
    take(mutex);
    raise(SIGSTOP);
  }
  show_wait(pid, WUNTRACED);
  kill(pid, SIGKILL);
  recover(mutex);
  show_wait(pid, 0);
}

int main(void) {
  try_protocol(PTHREAD_PRIO_NONE);
  try_protocol(PTHREAD_PRIO_INHERIT);
}
