#include <capvm/operation.h>

#include "internal.h"

cap_thread_state cap_first_thread;
bool cap_state_is_in_gs;

cap_ring *cap_current_ring(void) { return current_thread()->ring; }

bool cap_collect(unsigned count, uint64_t timeout_ns) {
  return collect(current_thread(), count, timeout_ns);
}

void cap_start(cap_operation *operation, const cap_submission *submission) {
  start_operation(current_thread()->ring, operation, submission);
}

void cap_post(const cap_submission *submission) {
  cap_thread_state *thread = current_thread();
  for (;;) {
    set_busy(thread->ring, true);
    if (cap_ring_push(thread->ring, submission)) break;
    cap_collect(0, 0);
  }
  // The next wait counts its completion in, so as not to wake for that alone. The kernel may drain
  // the ring between waits, and the count must stay within what one wait can ask for.
  thread->posted++;
  set_busy(thread->ring, false);
  if (thread->posted == CAP_SUBMISSIONS) cap_collect(0, 0);
}

HOT int32_t cap_complete(cap_operation *operation) {
  while (operation->pending) cap_collect(1, CAP_FOREVER);
  return operation->result;
}

void cap_cancel_operation(cap_operation *operation) {
  if (!operation->pending) return;
  cap_operation cancel;
  cap_start(&cancel, &(cap_submission){.opcode = Opcode_CANCEL,
                                       .cancelled_user_data = (uintptr_t)operation});
  cap_complete(&cancel);
  // It was started before a fork, so this process's ring has never heard of it.
  if (operation->pending) *operation = (cap_operation){.result = CAP_CANCELLED};
}

void cap_unwatch(cap_operation *operation) {
  cap_queue *queue = operation->queue;
  operation->queue = NULL;
  if (!queue || operation->pending) return;
  cap_operation *previous = NULL;
  for (cap_operation *at = queue->first; at; previous = at, at = at->next) {
    if (at != operation) continue;
    *(previous ? &previous->next : &queue->first) = at->next;
    if (queue->last == at) queue->last = previous;
    return;
  }
}

void cap_watch(cap_operation *operation, cap_queue *queue, void *tag) {
  operation->queue = queue;
  operation->tag = tag;
  operation->timeouts = current_thread()->timeouts;
  if (!operation->pending) enqueue(queue, operation);
}

cap_operation *cap_wait_any(cap_queue *queue, uint64_t timeout_ns) {
  cap_thread_state *thread = current_thread();
  while (!queue->first) {
    bool any = may_reenter(thread) ? thread->loop->turn(timeout_ns) : cap_collect(1, timeout_ns);
    // An interrupt ends even a wait without a time-out, and the caller expects no null from that.
    if (!any && timeout_ns != CAP_FOREVER) {
      thread->timeouts += timeout_ns && !thread->in_library;
      return NULL;
    }
  }
  cap_operation *operation = queue->first;
  queue->first = operation->next;
  return operation;
}

void cap_flush(void) {
  const cap_ring *ring = current_thread()->ring;
  do {
    cap_collect(0, 0);
  } while (ring->submission_head != ring->submission_tail);
}

cap_status cap_release(cap_id cap) {
  cap_operation operation;
  cap_start(&operation, &(cap_submission){.opcode = Opcode_RELEASE, .cap = cap});
  return (cap_status)cap_complete(&operation);
}

bool cap_implements(cap_id cap, uint64_t interface_id) {
  cap_operation operation;
  cap_start(&operation,
            &(cap_submission){.opcode = Opcode_CHECK, .cap = cap, .interface_id = interface_id});
  return cap_complete(&operation) == CAP_OK;
}

void cap_library_enter(void) { current_thread()->in_library++; }

void cap_library_leave(void) { current_thread()->in_library--; }

void cap_release_untaken(cap_message *message) {
  for (unsigned i = 0; i < message->cap_count; i++) {
    if (!(message->taken >> i & 1)) cap_release(message->caps[i].id);
  }
  message->cap_count = 0;
}
