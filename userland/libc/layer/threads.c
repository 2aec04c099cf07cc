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

static void wait_while(_Atomic uint32_t *word, uint32_t value) {
  ProcessControl_park(caps.control, (uintptr_t)word, value, CAP_FOREVER, NULL);
}

static long wake(const void *word, uint32_t count) {
  uint32_t woken;
  TRY(errno_of(ProcessControl_unpark(caps.control, (uintptr_t)word, count, &woken)));
  return woken;
}

void lock_process(void) {
  uint32_t expected = UNLOCKED;
  if (atomic_compare_exchange_strong(&process_lock, &expected, LOCKED)) return;
  while (atomic_exchange(&process_lock, CONTENDED)) wait_while(&process_lock, CONTENDED);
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
  uint32_t parks = target->parks;
  for (const void *word; (word = target->parked_at) && target->parks == parks;) {
    wake(word, UINT32_MAX);
    ProcessControl_park(caps.control, (uintptr_t)&target->parks, parks, 1000, NULL);
  }
}

// On the creator's stack until `started` is set.
typedef struct {
  frame registers;
  uint64_t tls;
  int id;
  uint32_t *clear_on_exit;
  signal_set blocked;
  uint32_t sse_control;
  uint16_t x87_control;
  _Atomic uint32_t started;
} launch;

static _Noreturn void enter_thread(cap_ring *ring, uint64_t kernel_id, launch *plan) {
  (void)kernel_id;
  watch watches[MAX_WATCHES];
  frame registers = plan->registers;
  thread self = {.id = plan->id,
                 .clear_on_exit = plan->clear_on_exit,
                 .blocked = plan->blocked,
                 .watches = watches};
  cap_thread_attach(&self.runtime, ring, caps.control, plan->tls);
  __asm__ volatile("ldmxcsr %0; fldcw %1" : : "m"(plan->sse_control), "m"(plan->x87_control));
  // This frame lasts as long as the thread, and its syscalls run below it.
  self.stack_top = __builtin_alloca(16);

  lock_process();
  self.next = process.threads;
  process.threads = &self;
  unlock_process();
  plan->started = true;
  wake(&plan->started, 1);
  resume(&registers);
}

long start_thread(const frame *registers, void *stack, int *parent_id, uint32_t *clear, long tls) {
  static _Atomic uint32_t serial;
  // The pid goes in, so that the owners of a mutex in shared memory differ.
  uint32_t id = FIRST_THREAD_ID + (((uint32_t)process.pid << 14) + serial++) % FIRST_THREAD_ID;
  launch plan = {.registers = *registers,
                 .tls = (uint64_t)tls,
                 .id = (int)id,
                 .clear_on_exit = clear,
                 .blocked = this_thread()->blocked};
  plan.registers.rax = 0;
  plan.registers.rsp = (uintptr_t)stack;
  __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(plan.sse_control), "=m"(plan.x87_control));
  if (parent_id) *parent_id = plan.id;
  cap_status status =
      ProcessControl_createThread(caps.control, (uintptr_t)enter_thread, (uintptr_t)&plan,
                                  LAYER_STACK_BYTES + sizeof(watch[MAX_WATCHES]), NULL);
  if (status != CAP_OK) return status == CAP_OVERLOADED ? -EAGAIN : errno_of(status);
  while (!plan.started) wait_while(&plan.started, false);
  return plan.id;
}

long sys_exit(void) {
  thread *self = this_thread();
  lock_process();
  thread **link = &process.threads;
  while (*link != self) link = &(*link)->next;
  *link = self->next;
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
