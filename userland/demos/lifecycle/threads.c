// Threads share memory and capabilities. Each has its own stack, TLS and ring.
#include "scenes.h"

enum { WORKERS = 3, ROUNDS = 1000 };

static _Thread_local uintptr_t own_count;
static uintptr_t total;
static cap_mutex lock;
static uint32_t word;

static void *count(void *ring) {
  *(cap_ring **)ring = cap_current_ring();
  for (int i = 0; i < ROUNDS; i++) {
    cap_mutex_lock(&lock);
    uintptr_t seen = total;
    if (i % 100 == 0) nap(0);  // The others run, and find the lock taken.
    total = seen + 1;
    cap_mutex_unlock(&lock);
    own_count++;
  }
  return (void *)own_count;
}

static const char *park(uint32_t expected, uint64_t timeout) {
  ProcessControl_ParkOutcome outcome;
  CAP_CHECK(ProcessControl_park(control, (uintptr_t)&word, expected, timeout, &outcome));
  return ProcessControl_ParkOutcome_name(outcome);
}

static void *sleeper(void *unused) {
  (void)unused;
  return (void *)park(0, CAP_FOREVER);
}

static void exit_while_parked(void) {
  cap_thread thread;
  CAP_CHECK(cap_thread_create(&thread, sleeper, NULL));
  nap(1);
  cap_exit(5);
}

void show_threads(void) {
  cap_thread threads[WORKERS];
  cap_ring *rings[WORKERS];
  void *value;
  for (int i = 0; i < WORKERS; i++) CAP_CHECK(cap_thread_create(&threads[i], count, &rings[i]));
  for (int i = 0; i < WORKERS; i++) {
    CAP_CHECK(cap_thread_join(&threads[i], &value));
    cap_printf("joined thread %u: its ring was at %p, its thread-local count %lu\n", threads[i].id,
               (void *)rings[i], (uintptr_t)value);
  }
  cap_printf("the shared count is %lu, and this thread's own is %lu\n", total, own_count);

  uint64_t began = now();
  const char *outcome = park(0, 5 * MILLISECOND);
  cap_printf("park with a time-out: %s after %lu ms\n", outcome, (now() - began) / MILLISECOND);
  cap_printf("park on a word that differs: %s\n", park(1, CAP_FOREVER));

  uint32_t woken;
  CAP_CHECK(cap_thread_create(&threads[0], sleeper, NULL));
  nap(1);
  CAP_CHECK(ProcessControl_unpark(control, (uintptr_t)&word, 8, &woken));
  CAP_CHECK(cap_thread_join(&threads[0], &value));
  cap_printf("unpark found %u thread, whose park said: %s\n", woken, (const char *)value);

  cap_printf("a process with a parked thread exited with %d\n", wait_for(start(exit_while_parked)));
}
