// Threads, futexes, and the layer's own lock.
//
// musl makes a thread's stack and TLS. The stack that the kernel makes is the layer's.
#include <stdatomic.h>

#include "layer.h"

enum { FUTEX_WAIT = 0, FUTEX_WAKE = 1, FUTEX_REQUEUE = 3, FUTEX_PRIVATE = 128 };
enum { ARCH_SET_FS = 0x1002 };
enum { UNLOCKED, LOCKED, CONTENDED };

// musl keeps a thread's id in 30 bits of a mutex. These lie above every pid.
#define FIRST_THREAD_ID (1u << 29)

static _Atomic uint32_t process_lock;

static long wake(const void *word, uint32_t count) {
  uint32_t woken;
  TRY(errno_of(ProcessControl_unpark(caps.control, (uintptr_t)word, count, &woken)));
  return woken;
}

void lock_process(void) {
  uint32_t expected = UNLOCKED;
  if (atomic_compare_exchange_strong(&process_lock, &expected, LOCKED)) return;
  while (atomic_exchange(&process_lock, CONTENDED)) {
    ProcessControl_park(caps.control, (uintptr_t)&process_lock, CONTENDED, CAP_FOREVER, NULL);
  }
}

void unlock_process(void) {
  if (atomic_exchange(&process_lock, UNLOCKED) == CONTENDED) wake(&process_lock, 1);
}

long park(const void *word, uint32_t expected, uint64_t timeout) {
  thread *self = this_thread();
  ProcessControl_ParkOutcome outcome = ProcessControl_ParkOutcome_WOKEN;
  cap_status status = CAP_OK;
  self->parked_at = word;
  if (!has_signal(self)) {
    status = ProcessControl_park(caps.control, (uintptr_t)word, expected, timeout, &outcome);
  }
  self->parked_at = NULL;
  self->parks++;
  if (status != CAP_OK) return status == CAP_INVALID_ARGUMENT ? -EFAULT : errno_of(status);
  if (outcome == ProcessControl_ParkOutcome_CHANGED) return -EAGAIN;
  if (outcome == ProcessControl_ParkOutcome_TIMED_OUT) return -ETIMEDOUT;
  return has_signal(self) ? -EINTR : 0;
}

// The caller holds the lock, so the target cannot end. It may be just about to park: hence the
// loop.
void interrupt(thread *target) {
  target->interrupts++;
  wake(&target->interrupts, 1);
  uint32_t parks = target->parks;
  for (const void *word; (word = target->parked_at) && target->parks == parks;) {
    wake(word, UINT32_MAX);
    ProcessControl_park(caps.control, (uintptr_t)&target->parks, parks, 1000, NULL);
  }
}

// It lies in the unused part of the new thread's stack. The creator cannot wait for the thread to
// start: it holds a lock of musl's, and threads that want to end would starve.
typedef struct {
  frame registers;
  thread stand_in;  // Takes signals until the thread has started.
  uint64_t tls;
  uint32_t sse_control;
  uint16_t x87_control;
} launch;

static thread **link_to(const thread *target) {
  thread **link = &process.threads;
  while (*link != target) link = &(*link)->next;
  return link;
}

static _Noreturn void enter_thread(cap_ring *ring, uint64_t kernel_id, launch *plan) {
  (void)kernel_id;
  // This frame lasts as long as the thread, and its syscalls run below it.
  watcher own_watcher;
  watcher_init(&own_watcher);
  thread self = {.id = plan->stand_in.id,
                 .clear_on_exit = plan->stand_in.clear_on_exit,
                 .blocked = plan->stand_in.blocked,
                 .watcher = &own_watcher,
                 .stack_top = __builtin_alloca(16)};
  cap_thread_attach(&self.runtime, ring, caps.control, plan->tls);
  __asm__ volatile("ldmxcsr %0; fldcw %1" : : "m"(plan->sse_control), "m"(plan->x87_control));

  lock_process();
  self.pending = plan->stand_in.pending;
  self.next = plan->stand_in.next;
  *link_to(&plan->stand_in) = &self;
  unlock_process();
  resume(&plan->registers);
}

long start_thread(const frame *registers, void *stack, int *parent_id, uint32_t *clear, long tls) {
  static _Atomic uint32_t serial;
  // The pid goes in, so that the owners of a mutex in shared memory differ.
  int id = (int)(FIRST_THREAD_ID + (((uint32_t)process.pid << 14) + serial++) % FIRST_THREAD_ID);
  launch *plan = (launch *)(((uintptr_t)stack - sizeof *plan) & -16);
  *plan =
      (launch){.registers = *registers,
               .stand_in = {.id = id, .clear_on_exit = clear, .blocked = this_thread()->blocked},
               .tls = (uint64_t)tls};
  plan->registers.rax = 0;
  plan->registers.rsp = (uintptr_t)stack;
  __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(plan->sse_control), "=m"(plan->x87_control));
  if (parent_id) *parent_id = id;

  lock_process();
  cap_status status =
      ProcessControl_createThread(caps.control, (uintptr_t)enter_thread, (uintptr_t)plan,
                                  LAYER_STACK_BYTES + sizeof(watcher), NULL);
  if (status == CAP_OK) {
    plan->stand_in.next = process.threads;
    process.threads = &plan->stand_in;
  }
  unlock_process();
  TRY(status == CAP_OVERLOADED ? -EAGAIN : errno_of(status));
  return id;
}

long sys_exit(void) {
  thread *self = this_thread();
  lock_process();
  *link_to(self) = self->next;
  unlock_process();
  if (self->clear_on_exit) {
    *self->clear_on_exit = 0;
    wake(self->clear_on_exit, 1);
  }
  return errno_of(ProcessControl_exitThread(caps.control, 0, true));
}

long sys_futex(uint32_t *word, int operation, uint32_t value, const struct timespec *timeout) {
  uint64_t nanoseconds;
  switch (operation & ~FUTEX_PRIVATE) {
    case FUTEX_WAIT:
      TRY(to_nanoseconds(timeout, &nanoseconds));
      return park(word, value, nanoseconds);
    case FUTEX_WAKE:
      return wake(word, value);
    case FUTEX_REQUEUE:
      // Any waiter must expect to wake early, so those that were to move are woken too. Their
      // number is in the place of the timeout.
      return wake(word, value + (uint32_t)(uintptr_t)timeout);
    default:
      return -ENOSYS;
  }
}

long sys_arch_prctl(int code, uint64_t address) {
  return code == ARCH_SET_FS ? errno_of(cap_thread_set_fs(caps.control, address)) : -ENOSYS;
}
