// Waits for any of several things, for `poll` and `waitpid`.
//
// A watch is a call that completes when it is worth looking again. One that is no longer wanted
// stays pending in its slot, and a later wait for the same thing reuses it.
#include "layer.h"

// How often to look when something cannot be watched.
#define POLL_NANOSECONDS 1000000

void watcher_init(watcher *self) {
  self->fired = (cap_queue){0};
  self->count = 0;
  self->bell_is_armed = false;
  cap_call_init(&self->bell, self->bell_params, sizeof self->bell_params, self->bell_results,
                sizeof self->bell_results);
}

static void retire(watcher *self, cap_operation *fired) {
  if (fired == &self->bell.operation) {
    self->bell_is_armed = false;
  } else {
    ((watch *)fired->tag)->cap = 0;
  }
}

void watch_begin(void) {
  watcher *self = this_thread()->watcher;
  while (self->fired.first) retire(self, cap_wait_any(&self->fired, 0));
  self->must_poll = false;
}

void watch_add(cap_id cap, uint64_t interface_id, uint16_t method) {
  watcher *self = this_thread()->watcher;
  watch *slot = NULL;
  for (watch *at = self->slots; at < self->slots + self->count; at++) {
    if (at->cap == cap && at->method == method) return;
    if (!at->cap) slot = at;
  }
  if (!slot && self->count < MAX_WATCHES) slot = &self->slots[self->count++];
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

static void arm_bell(watcher *self, uint32_t interrupts) {
  ProcessControl_park_params_builder params = ProcessControl_park_begin(&self->bell, caps.control);
  ProcessControl_park_params_set_address(params, (uintptr_t)&this_thread()->interrupts);
  ProcessControl_park_params_set_expected(params, interrupts);
  cap_submit(&self->bell);
  cap_watch(&self->bell.operation, &self->fired, NULL);
  self->bell_is_armed = true;
}

long watch_wait(uint64_t timeout) {
  watcher *self = this_thread()->watcher;
  uint32_t interrupts = this_thread()->interrupts;
  if (has_signal(this_thread())) return -EINTR;
  if (!self->bell_is_armed && !is_only_thread()) arm_bell(self, interrupts);
  uint64_t pause = MIN(timeout, POLL_NANOSECONDS);
  cap_operation *fired = cap_wait_any(&self->fired, self->must_poll ? pause : timeout);
  if (!fired) return 0;
  retire(self, fired);
  // The watch was refused: another thread has it, or a quota is reached.
  if (fired->result < 0 || fired->flags & CAP_FLAG_EXCEPTION) cap_enter(CAP_COMPLETIONS, pause);
  return 0;
}
