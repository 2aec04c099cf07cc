// What the layer keeps for each thread.
#ifndef LAYER_THREAD_H
#define LAYER_THREAD_H

#include <capvm/capvm.h>
#include <capvm/start.h>

#include "base/offsets.h"

#define LAYER_STACK_BYTES (192 * 1024)
#define WATCH_BUCKETS 32
#define THREAD_NAME_BYTES 16

typedef uint64_t signal_set;

typedef struct {
  uint64_t base;
  int flags;
  uint64_t size;
} signal_stack;

typedef struct thread {
  volatile uint64_t attention;  // Set by an interrupt that came while the layer was running.
  uint64_t scratch;
  cap_fault *frame;          // Where a syscall's registers go: the top of the layer's stack.
  cap_thread_state runtime;  // GS points here.

  struct thread *next;
  int id;
  uint32_t kernel_id;  // Zero until the thread can be interrupted.
  uintptr_t stack_start, stack_end;
  uint64_t fs_base;
  uint64_t native_interrupts;  // Those that are yet to reach the handler of `cap_on_fault`.
  char name[THREAD_NAME_BYTES];
  uint32_t *clear_on_exit;
  uint64_t robust_list;

  // Of the syscall that is under way.
  const char *refusal;
  bool has_deadline, is_restarted, is_listening, must_poll;
  uint64_t deadline;

  cap_queue completed;
  struct task *inherited_tasks;
  struct alert *alerts;
  struct watch *watches[WATCH_BUCKETS];

  signal_set blocked;
  signal_set awaited;  // Blocked signals that end a wait all the same.
  _Atomic signal_set pending;
  bool has_saved_mask;
  signal_set saved_mask;  // What `blocked` was before a call such as `ppoll` replaced it.
  signal_stack alternate_stack;
} thread;

_Static_assert(offsetof(thread, runtime) == offsetof(thread, attention) - THREAD_ATTENTION &&
                   offsetof(thread, runtime) == offsetof(thread, scratch) - THREAD_SCRATCH &&
                   offsetof(thread, runtime) == offsetof(thread, frame) - THREAD_FRAME &&
                   offsetof(cap_fault, rax) == FRAME_REGISTERS &&
                   offsetof(cap_fault, rip) == FRAME_RIP &&
                   offsetof(cap_fault, rflags) == FRAME_FLAGS,
               "assembly code knows these layouts");

static inline thread *this_thread(void) {
  char *state;
  __asm__("mov %%gs:0, %0" : "=r"(state));
  return (thread *)(state - offsetof(thread, runtime));
}

#endif
