// What the parts of the ring client share.
#ifndef CAPVM_INTERNAL_H
#define CAPVM_INTERNAL_H

#include <capvm/call.h>
#include <capvm/start.h>

#include "encoding.h"

extern cap_thread_state cap_first_thread;
extern bool cap_state_is_in_gs;

static inline cap_thread_state *current_thread(void) {
  if (!cap_state_is_in_gs) return &cap_first_thread;
  cap_thread_state *state;
  __asm__ volatile("mov %%gs:0, %0" : "=r"(state));
  return state;
}

// Enters the kernel once, waiting for `count` completions, and hands out all that there are.
// Returns whether there were any.
bool cap_collect(unsigned count, uint64_t timeout_ns);

// Frames a begun call into its submission. Returns false if it overflowed.
bool cap_call_seal(cap_call *call);

// Opens a message that came with `operation`, and its capabilities.
static inline cap_pointer open_received(cap_message *message, const cap_operation *operation,
                                        const void *bytes) {
  cap_pointer root = cap_message_open(message, bytes, (size_t)operation->result);
  message->caps = (const cap_received *)((const uint8_t *)bytes + operation->result);
  message->cap_count = operation->cap_count;
  return root;
}

void cap_release_untaken(cap_message *message);

// The kernel takes multiples of 8, and has no use for more than the largest message with its header
// and capabilities.
static inline uint32_t usable_size(size_t size) {
  size_t most = sizeof(cap_recv_header) + MAX_MESSAGE_BYTES + MAX_TRANSFERS * sizeof(cap_received);
  return (uint32_t)(size < most ? size : most) & ~7u;
}

#endif
