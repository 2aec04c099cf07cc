#include <capvm/call.h>

#include "internal.h"

// Puts the promises behind the transfers.
OUT_OF_LINE static void append_promises(cap_call *call) {
  cap_builder *builder = &call->builder;
  uint32_t used = builder->used + builder->transfer_count * 2u;
  uint16_t count = call->submission.promise_count;
  if (builder->overflowed || count * 2u > builder->capacity - used) {
    builder->overflowed = true;
    return;
  }
  cap_promise_record *records = (cap_promise_record *)(builder->words + used);
  for (uint16_t i = 0; i < count; i++) records[i] = call->promises[i];
}

bool cap_call_seal(cap_call *call) {
  call->submission.message_size = (uint32_t)finish_message(&call->builder);
  call->submission.transfer_count = call->builder.transfer_count;
  if (call->submission.promise_count) append_promises(call);
  return !call->builder.overflowed;
}

void cap_set_timeout(cap_call *call, uint64_t nanoseconds) {
  call->submission.timeout_ns = nanoseconds ? nanoseconds : 1;  // To the kernel, zero is none.
}

static void submit(const cap_thread_state *thread, cap_call *call) {
  call->phase = CAP_CALL_SUBMITTED;
  if (thread->promising) cap_submit_promisers(call);
  if (cap_call_seal(call)) {
    start_operation(thread->ring, &call->operation, &call->submission);
  } else {
    call->operation = (cap_operation){.result = CAP_TOO_LARGE};
  }
}

HOT void cap_submit(cap_call *call) {
  if (call->phase == CAP_CALL_BEGUN) submit(current_thread(), call);
}

void cap_cancel(cap_call *call) {
  if (call->phase == CAP_CALL_BEGUN) {
    call->phase = CAP_CALL_SUBMITTED;
    call->operation = (cap_operation){.result = CAP_CANCELLED};
  } else if (call->phase == CAP_CALL_SUBMITTED) {
    cap_cancel_operation(&call->operation);
  }
}

HOT cap_status cap_await(cap_call *call) {
  cap_thread_state *thread = current_thread();
  if (call->phase == CAP_CALL_BEGUN) {
    submit(thread, call);
  } else if (call->phase == CAP_CALL_ANSWERED) {
    return call->status;
  } else if (call->phase == CAP_CALL_IDLE) {
    call->root = cap_message_open(&call->reply, NULL, 0);
    return call->status = cap_failure(CAP_INVALID, "the call was never begun");
  }
  if (thread->loop || thread->deadline) {
    cap_wait_serving(&call->operation);
    // A handler that ran meanwhile may have awaited the same call.
    if (call->phase != CAP_CALL_SUBMITTED) return call->status;
  } else {
    while (call->operation.pending) collect(thread, 1, CAP_FOREVER);
  }
  call->phase = CAP_CALL_ANSWERED;
  call->status = call->builder.overflowed
                     ? cap_failure(CAP_TOO_LARGE, "the message does not fit the sender's buffer")
                     : outcome(&call->operation, call->results);
  if (call->status == CAP_OK && call->submission.opcode == Opcode_CALL) {
    open_received(&call->root, &call->reply, &call->operation, call->results);
  } else {
    if (call->status == CAP_BAD_CAP && thread->promising) call->status = cap_blame_promiser(call);
    call->root = cap_message_open(&call->reply, NULL, 0);
  }
  return call->status;
}

cap_status cap_call_malformed(cap_call *call) {
  return call->status = call->reply.wrong_interface
                            ? cap_failure(CAP_WRONG_INTERFACE, "a result has the wrong interface")
                            : cap_failure(CAP_MALFORMED_REPLY, "");
}

// A program that only submits a call expects it to be carried out. One that has timed out waiting
// for it, or has left it to the loop, does not expect to wait here.
static void end_submitted(cap_call *call) {
  cap_thread_state *thread = current_thread();
  cap_operation *operation = &call->operation;
  if (call->then && thread->loop) thread->loop->forget(call);
  if (operation->pending && operation->queue && operation->timeouts != thread->timeouts) {
    cap_unwatch(operation);
    cap_cancel_operation(operation);
  }
  cap_await(call);
}

OUT_OF_LINE static void let_go_of(cap_call *call) {
  if (call->phase == CAP_CALL_SUBMITTED || call->then) end_submitted(call);
  if (call->submission.promise_count) cap_release_promises(call);
  if (call->phase == CAP_CALL_ANSWERED && call->reply.cap_count) cap_release_untaken(&call->reply);
  call->phase = CAP_CALL_IDLE;
}

void cap_finish(cap_call *call) {
  if (call->phase == CAP_CALL_ANSWERED && !call->then && !call->submission.promise_count &&
      !call->reply.cap_count) {
    call->phase = CAP_CALL_IDLE;
  } else if (call->phase != CAP_CALL_IDLE) {
    let_go_of(call);
  }
}

cap_status cap_copy_out(cap_data data, void *to, size_t capacity, size_t *size) {
  if (size) *size = data.size;
  if (!to) return CAP_OK;
  if (data.size > capacity) return cap_failure(CAP_TOO_SMALL, "a result does not fit its buffer");
  copy_bytes(to, data.bytes, data.size);
  return CAP_OK;
}

cap_status cap_copy_out_text(const char *text, char *to, size_t capacity) {
  return cap_copy_out((cap_data){(const uint8_t *)text, cap_text_size(text)}, to, capacity, NULL);
}
