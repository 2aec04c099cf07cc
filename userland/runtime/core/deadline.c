// A deadline is a TIMEOUT in the ring. Its completion wakes the thread from whatever it waits for.
#include <capvm/deadline.h>

#include "internal.h"

void cap_deadline_begin(cap_deadline *deadline, uint64_t nanoseconds) {
  cap_thread_state *thread = current_thread();
  cap_start(&deadline->timeout,
            &(cap_submission){.opcode = Opcode_TIMEOUT, .timeout_ns = nanoseconds});
  deadline->outer = thread->deadline;
  thread->deadline = deadline;
}

void cap_deadline_end(cap_deadline *deadline) {
  current_thread()->deadline = deadline->outer;
  cap_cancel_operation(&deadline->timeout);
}

static bool is_late(const cap_thread_state *thread) {
  for (const cap_deadline *at = thread->deadline; at && !thread->in_library; at = at->outer) {
    if (!at->timeout.pending) return true;
  }
  return false;
}

void cap_wait_serving(cap_operation *operation) {
  cap_thread_state *thread = current_thread();
  // A first look without waiting, so that no handler runs within a call that ends at once. The heap
  // makes such calls while it holds its lock.
  if (operation->pending && may_reenter(thread)) cap_flush();
  while (operation->pending) {
    if (is_late(thread)) {
      cap_cancel_operation(operation);
      if (operation->result == CAP_CANCELLED) operation->result = CAP_TIMED_OUT;
    } else if (may_reenter(thread)) {
      thread->loop->turn(CAP_FOREVER);
    } else {
      cap_collect(1, CAP_FOREVER);
    }
  }
}
