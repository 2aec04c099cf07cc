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
} cap_thread_state;

// The first thing that a process does, with RDI and RDX as it was entered.
void cap_runtime_start(cap_ring *ring, const cap_set *granted);

// Sets the calling thread's FS base, and GS to its state. It must precede the first new thread.
cap_status cap_thread_set_fs(cap_id control, uint64_t fs);

// The first thing that a new thread does, with RDI as it was entered. Sets FS too.
void cap_thread_attach(cap_thread_state *state, cap_ring *ring, cap_id control, uint64_t fs);

CAP_END_DECLS

#endif
