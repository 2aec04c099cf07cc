// Races for the explorer to find, and correct programs that it must pass. argv[1] names the case.
// The tests look for the comments that mark a line.
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "check.h"

enum { CROWD = 12, ROUNDS = 300 };

static volatile long counter, first, second;
static pthread_mutex_t left = PTHREAD_MUTEX_INITIALIZER, right = PTHREAD_MUTEX_INITIALIZER;

typedef void *work(void *);

// Runs `count` threads of one kind and then one of another, and waits for them all.
static void run(int count, work *many, work *last) {
  pthread_t threads[CROWD + 1];
  for (long i = 0; i <= count; i++) {
    assert(pthread_create(&threads[i], NULL, i < count ? many : last, (void *)i) == 0);
  }
  for (int i = 0; i <= count; i++) pthread_join(threads[i], NULL);
}

static void *increment(void *unused) {
  counter++;  // lost update
  return unused;
}

static void lost_update(void) {
  run(1, increment, increment);
  assert(counter == 2);
}

static void between_processes(void) {
  volatile long *shared = mmap(NULL, 8, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pid_t child = fork();
  ++*shared;  // shared page
  if (child == 0) _exit(0);
  wait(NULL);
  assert(*shared == 2);
}

// Correct, unless the child is killed.
static void trusts_child(void) {
  if (fork() == 0) _exit(0);
  int status;
  assert(wait(&status) < 0 || status == 0);
}

static void *publish(void *unused) {
  first = 1;
  second = 1;  // half published
  return unused;
}

static void *inspect(void *unused) {
  assert(!first || second);
  return unused;
}

// Any one publisher that finishes hides the bug for good.
static void crowd(void) { run(CROWD, publish, inspect); }

static void *lock_both(void *reversed) {
  pthread_mutex_lock(reversed ? &right : &left);
  pthread_mutex_lock(reversed ? &left : &right);
  pthread_mutex_unlock(&left);
  pthread_mutex_unlock(&right);
  return NULL;
}

static void lock_order(void) { run(1, lock_both, lock_both); }

static void *read_after_sleep(void *unused) {
  usleep(1000);
  assert(first);
  return unused;
}

static void sleep_for_order(void) { run(1, publish, read_after_sleep); }

static atomic_long next_ticket, serving;

// Once two threads contend, every turn needs the other one to run.
static void *take_tickets(void *unused) {
  for (int i = 0; i < ROUNDS; i++) {
    long ticket = next_ticket++;
    while (serving != ticket) {
    }
    counter++;
    serving++;
  }
  return unused;
}

static void ticket_lock(void) {
  run(2, take_tickets, take_tickets);
  assert(counter == 3 * ROUNDS);
}

static void *await_turn(void *turn) {
  while (counter != (long)turn) {
    if ((long)turn % 2) sched_yield();
  }
  counter++;
  return NULL;
}

static void spin_waits(void) { run(3, await_turn, await_turn); }

static void *increment_locked(void *unused) {
  for (int i = 0; i < 5; i++) {
    pthread_mutex_lock(&left);
    counter++;
    pthread_mutex_unlock(&left);
    free(malloc(100));
  }
  return unused;
}

static void mutex(void) {
  run(2, increment_locked, increment_locked);
  assert(counter == 15);
}

int main(int argc, char **argv) {
  assert(argc == 2);
  RUN_CASE(lost_update);
  RUN_CASE(between_processes);
  RUN_CASE(trusts_child);
  RUN_CASE(crowd);
  RUN_CASE(lock_order);
  RUN_CASE(sleep_for_order);
  RUN_CASE(ticket_lock);
  RUN_CASE(spin_waits);
  RUN_CASE(mutex);
  return 2;
}
