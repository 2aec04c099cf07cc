// Waits for any of several things, for `poll` and `waitpid`.
//
// A watch is a call that completes when it is worth looking again. Nothing can be cancelled, so one
// that is no longer wanted stays pending in its slot, and a later wait for the same thing reuses
// it.
#include "layer.h"

// How often to look when something cannot be watched.
#define POLL_NANOSECONDS 1000000

static void retire(cap_operation *fired) { ((watch *)fired->tag)->cap = 0; }

void watch_begin(void) {
  thread *self = this_thread();
  while (self->fired.first) retire(cap_wait_any(&self->fired, 0));
  self->must_poll = false;
}

void watch_add(cap_id cap, uint64_t interface_id, uint16_t method) {
  thread *self = this_thread();
  watch *slot = NULL;
  for (watch *at = self->watches; at < self->watches + self->watch_count; at++) {
    if (at->cap == cap && at->method == method) return;
    if (!at->cap) slot = at;
  }
  if (!slot && self->watch_count < MAX_WATCHES) slot = &self->watches[self->watch_count++];
  if (!slot) {
    self->must_poll = true;
    return;
  }
  slot->cap = cap;
  slot->method = method;
  cap_start(&slot->operation, &(cap_submission){.opcode = Opcode_CALL,
                                                .method = method,
                                                .cap = cap,
                                                .result = slot->results,
                                                .result_size = sizeof slot->results,
                                                .interface_id = interface_id});
  cap_watch(&slot->operation, &self->fired, slot);
}

void watch_wait(uint64_t timeout) {
  thread *self = this_thread();
  uint64_t pause = MIN(timeout, POLL_NANOSECONDS);
  cap_operation *fired = cap_wait_any(&self->fired, self->must_poll ? pause : timeout);
  if (!fired) return;
  retire(fired);
  // The watch was refused: another thread has it, or a quota is reached.
  if (fired->result < 0 || fired->flags & CAP_FLAG_EXCEPTION) cap_enter(CAP_COMPLETIONS, pause);
}

// A forked child has a fresh ring.
void watch_forget(void) {
  this_thread()->watch_count = 0;
  this_thread()->fired = (cap_queue){0};
}
