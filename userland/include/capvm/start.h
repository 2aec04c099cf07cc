// For start-up code and thread libraries. `crt0.o` and <capvm/thread.h> do all this for a program.
//
// The ring client uses neither a C library nor FS. It finds the calling thread's state in a global
// until `cap_thread_set_fs` is first called, and through GS from then on.
#ifndef CAPVM_START_H
#define CAPVM_START_H

#include <capvm/raw.h>
#include <capvm/status.h>

CAP_BEGIN_DECLS

// Private to the runtime. It must live as long as its thread.
typedef struct cap_thread_state {
  struct cap_thread_state *self;
  cap_ring *ring;
  char last_message[capvm_MIN_RESULT_BYTES];
  struct cap_access *access;
  struct cap_loop_hooks *loop;    // Null until the thread first needs its loop.
  struct cap_server *serving;     // The one that `cap_serve` is running, if any.
  struct cap_deadline *deadline;  // The innermost.
  struct cap_call *promising;     // The calls that have made promises, newest first.
  uint32_t posted;                // Submissions in the ring whose completions nobody wants.
  uint32_t timeouts;              // How often `cap_wait_any` has timed out.
  uint32_t no_reentry;            // While this is not zero, a wait runs no handler.
  uint32_t in_library;            // Nor while this is not, and then it ignores deadlines too.
} cap_thread_state;

// The first thing that a process does, with RDI and RDX as it was entered.
void cap_runtime_start(cap_ring *ring, const cap_set *granted);

// Sets the calling thread's FS base, and GS to its state. It must precede the first new thread.
cap_status cap_thread_set_fs(cap_id control, uint64_t fs);

// The first thing that a new thread does, with RDI as it was entered. Sets FS too.
void cap_thread_attach(cap_thread_state *state, cap_ring *ring, cap_id control, uint64_t fs);

// A library that makes calls of its own, as a C library does, puts them between these two. The
// program's handlers and deadlines then leave those calls alone.
void cap_library_enter(void);
void cap_library_leave(void);

CAP_END_DECLS

#endif
