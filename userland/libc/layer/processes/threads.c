#include "processes/threads.h"

#include <sched.h>

#include "base/errors.h"
#include "base/heap.h"
#include "base/lock.h"
#include "base/user.h"
#include "processes/ending.h"
#include "processes/futex.h"
#include "signals/pending.h"
#include "waiting/alerts.h"
#include "waiting/watches.h"

// Ids lie above every pid, and fit the 28 bits that the id of a thread's CPU clock has for them.
#define FIRST_THREAD_ID (1u << 27)

// Room for `enter_thread` above the layer's stack.
#define ENTRY_STACK_BYTES 4096

typedef struct {
  cap_fault registers;
  thread *self;
} launch;

void thread_attach(thread *self, cap_ring *ring, uint32_t kernel_id, void *stack_end) {
  ring->mask = CAP_MASK_INTERRUPTS;
  cap_thread_attach(&self->runtime, ring, caps.control, self->fs_base);
  self->stack_end = (uintptr_t)stack_end & -64;
  self->stack_start = self->stack_end - LAYER_STACK_BYTES;
  self->frame = (cap_fault *)self->stack_end - 1;
  ProcessControl_setFaultStack(caps.control, self->stack_start, LAYER_STACK_BYTES);
  self->kernel_id = kernel_id;
}

static _Noreturn void enter_thread(cap_ring *ring, uint64_t kernel_id, launch *plan) {
  cap_fault registers = plan->registers;
  thread *self = plan->self;
  thread_attach(self, ring, (uint32_t)kernel_id, __builtin_frame_address(0));
  HEAP_FREE(plan);
  // Nobody could interrupt it until now.
  if (has_signal(self) || self->inherited_tasks) {
    ProcessControl_interrupt(caps.control, self->kernel_id, COMPLETION_INTERRUPT);
  }
  cap_resume(&registers);
}

// The pid goes in, so that the owners of a mutex in shared memory differ.
static int new_thread_id(void) {
  static uint32_t serial;
  int id;
  do {
    id = (int)(FIRST_THREAD_ID + (((uint32_t)process.pid << 12) + serial++) % FIRST_THREAD_ID);
  } while (find_thread(id));
  return id;
}

static thread **link_to(const thread *target) {
  thread **link = &process.threads;
  while (*link != target) link = &(*link)->next;
  return link;
}

long start_thread(const cap_fault *registers, long flags, int *parent_id, uint32_t *child_id) {
  LOCKED;
  launch *plan = HEAP_NEW(launch);
  thread *made = HEAP_NEW(thread);
  cap_status status = CAP_OVERLOADED;
  if (plan && made) {
    made->id = new_thread_id();
    made->blocked = this_thread()->blocked;
    made->fs_base = registers->fs_base;
    made->clear_on_exit = flags & CLONE_CHILD_CLEARTID ? child_id : NULL;
    memcpy(made->name, this_thread()->name, sizeof made->name);
    *plan = (launch){*registers, made};
    plan->registers.gs_base = (uintptr_t)&made->runtime;
    plan->registers.mask = 0;
    if (flags & CLONE_PARENT_SETTID) PUT_USER(parent_id, &made->id);
    if (flags & CLONE_CHILD_SETTID) PUT_USER(child_id, &made->id);
    status = ProcessControl_createThread(caps.control, (uintptr_t)enter_thread, (uintptr_t)plan,
                                         LAYER_STACK_BYTES + ENTRY_STACK_BYTES, NULL);
  }
  if (status == CAP_OK) {
    *link_to(NULL) = made;
    return made->id;
  }
  HEAP_FREE(plan);
  HEAP_FREE(made);
  return status == CAP_OVERLOADED ? refuse(EAGAIN, "a quota is reached") : errno_of(status);
}

void forget_other_threads(void) {
  thread *self = this_thread();
  for (thread *at = process.threads, *next; at; at = next) {
    next = at->next;
    watches_forget(at);
    if (at != self) HEAP_FREE(at);
  }
  process.threads = self;
  self->next = NULL;
  self->id = process.pid;
  self->kernel_id = 1;
  self->robust_list = 0;
  self->clear_on_exit = NULL;
  // The ring is fresh, so nothing is pending.
  self->completed = (cap_queue){0};
  self->alerts = NULL;
  self->inherited_tasks = NULL;
}

long sys_exit(int code) {
  thread *self = this_thread(), remains = {0};
  cap_ring *ring = self->runtime.ring;
  uint32_t *clear = self->clear_on_exit;
  ring->mask = CAP_MASK_INTERRUPTS;
  release_robust_mutexes(self);
  {
    LOCKED;
    if (is_only_thread()) end_process(code);
    signals_block(~(signal_set)0);
    signals_forget_thread(self);
    *link_to(self) = self->next;
    alerts_hand_on(process.threads);
    watches_cancel();
    // The last calls need a state that outlasts the one that is freed.
    cap_thread_attach(&remains.runtime, ring, caps.control, 0);
    lock_passes_to(&remains);
    HEAP_FREE(self);
  }
  if (clear && !PUT_USER(clear, &(uint32_t){0})) futex_wake(clear, 1);
  return errno_of(ProcessControl_exitThread(caps.control, 0, true));
}

long sys_arch_prctl(int code, uint64_t address) {
  enum { SET_GS = 0x1001, SET_FS, GET_FS, GET_GS };
  if (code == GET_FS) return PUT_USER((void *)address, &this_thread()->fs_base);
  if (code == SET_GS || code == GET_GS) return refuse(EPERM, "the layer uses GS");
  if (code != SET_FS) return -EINVAL;
  if (cap_thread_set_fs(caps.control, address) != CAP_OK) return -EPERM;
  this_thread()->fs_base = address;
  return 0;
}
