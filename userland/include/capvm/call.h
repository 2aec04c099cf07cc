// Calls with full control: any parameters and results, and several in flight at once.
//
//   CAP_CALL(call, 256, 256);
//   Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(&call, timer), 1000);
//   cap_submit(&call);  // Optional: awaiting submits too.
//   ...
//   CAP_CHECK(Timer_sleep_await(&call, NULL));
#ifndef CAPVM_CALL_H
#define CAPVM_CALL_H

#include <capvm/builder.h>
#include <capvm/operation.h>

CAP_BEGIN_DECLS

// The most that a one-line stub, a helper or `cap_serve` puts on the stack for one message.
#define CAP_STACK_MESSAGE_BYTES (65 * 1024)

// A call can promise this many of the capabilities in its results.
#define CAP_CALL_PROMISES 16

// Private: something that a thread's loop runs when an operation completes.
typedef struct cap_task {
  void (*run)(struct cap_task *task);
} cap_task;

// One call at a time, with its buffers. It can be begun again, but not moved or copied.
typedef struct cap_call {
  cap_operation operation;  // For `cap_watch`, once submitted.

  // The rest is private.
  enum { CAP_CALL_IDLE, CAP_CALL_BEGUN, CAP_CALL_SUBMITTED, CAP_CALL_ANSWERED } phase;
  cap_status status;
  cap_submission submission;
  void *params;
  size_t params_size;
  void *results;
  size_t results_size;
  cap_pointer root;
  cap_message reply;
  cap_builder builder;
  cap_task task;
  void (*then)(void *context);
  void *then_context;
  struct cap_call *next_promising;
  cap_promise_record promises[CAP_CALL_PROMISES];
} cap_call;

// Declares a call with buffers of these sizes on the stack. `cap_finish` runs when it goes out of
// scope.
#define CAP_CALL(name, params_bytes, results_bytes)                                              \
  __extension__ cap_word name##_params_buffer[CAP_BUFFER_WORDS(params_bytes)];                   \
  __extension__ cap_word name##_results_buffer[CAP_BUFFER_WORDS(results_bytes)];                 \
  cap_call name __attribute__((cleanup(cap_finish)));                                            \
  cap_call_init(&name, name##_params_buffer, sizeof name##_params_buffer, name##_results_buffer, \
                sizeof name##_results_buffer)

#define CAP_BUFFER_WORDS(bytes) \
  (((size_t)(bytes) < capvm_MIN_RESULT_BYTES ? capvm_MIN_RESULT_BYTES : (size_t)(bytes) + 7) / 8)

// Sets up a call over the caller's buffers, which are aligned to 8. That for the results has at
// least MIN_RESULT_BYTES. Each capability takes 16 bytes beyond its message.
CAP_INLINE void cap_call_init(cap_call *call, void *params, size_t params_size, void *results,
                              size_t results_size) {
  call->operation.pending = false;
  call->phase = CAP_C_OR_CXX(, cap_call::) CAP_CALL_IDLE;
  call->then = NULL;
  call->params = params;
  call->params_size = params_size;
  call->results = results;
  call->results_size = results_size;
}

// Puts a begun call in the ring. If its parameters did not fit, it ends as CAP_TOO_LARGE.
void cap_submit(cap_call *call);

// Submits the call if need be, and waits for its end.
cap_status cap_await(cap_call *call);

// Has a begun call end as CAP_TIMED_OUT if it is not answered this long after it is submitted.
void cap_set_timeout(cap_call *call, uint64_t nanoseconds);

// Ends a call at once, as CAP_CANCELLED, unless it has ended already. Its server may have begun the
// work, or even finished it.
void cap_cancel(cap_call *call);

// Waits for the call if it is pending, and releases its promises and the capabilities in its
// results that were not taken. Beginning the next call does this too. It cancels instead of waiting
// if `cap_wait_any` has timed out since the call was watched, or if `cap_then` is waiting for it.
void cap_finish(cap_call *call);

// Returns an id for the capability that a field of a call's results will hold:
// `cap_promise(Library_open, doc, &call)`. Any stub takes it, as its target or as an argument.
#define cap_promise(method, field, call) cap_typed_##method##_promise_##field(call)

// The rest serves generated stubs.

// The kernel takes multiples of 8, and has no use for more than the largest message with its header
// and capabilities.
CAP_INLINE uint32_t cap_usable_size(size_t size) {
  size_t most = sizeof(cap_recv_header) + capvm_MAX_MESSAGE_BYTES +
                capvm_MAX_TRANSFERS * sizeof(cap_received);
  return (uint32_t)(size < most ? size : most) & ~7u;
}

CAP_INLINE cap_slot cap_call_begin(cap_call *call, cap_id target, uint64_t interface_id,
                                   uint16_t method) {
  if (call->phase != CAP_C_OR_CXX(, cap_call::) CAP_CALL_IDLE) cap_finish(call);
  call->phase = CAP_C_OR_CXX(, cap_call::) CAP_CALL_BEGUN;
  cap_submission *submission = &call->submission;
  *submission = CAP_EMPTY(cap_submission);
  submission->opcode = capvm_Opcode_CALL;
  submission->method = method;
  submission->cap = target;
  submission->message = call->params;
  submission->result = call->results;
  submission->result_size = cap_usable_size(call->results_size);
  submission->interface_id = interface_id;
  return cap_builder_open(&call->builder, call->params, call->params_size);
}

// Returns an id for the capability that this path of pointer fields will lead to in the results.
cap_id cap_promise_at(cap_call *call, const uint16_t *path, uint16_t length);

// Fails a call whose results have proved malformed, and returns its status.
cap_status cap_call_malformed(cap_call *call);

// The status once the results have been checked against their schema.
CAP_INLINE cap_status cap_call_verdict(cap_call *call) {
  return call->reply.malformed ? cap_call_malformed(call) : call->status;
}

// `total + size` rounded up to a word, but no more than CAP_STACK_MESSAGE_BYTES.
static inline size_t cap_room(size_t total, size_t size) {
  if (size >= CAP_STACK_MESSAGE_BYTES - total) return CAP_STACK_MESSAGE_BYTES;
  return total + ((size + 7) & ~(size_t)7);
}

static inline size_t cap_text_size(const char *text) {
  return text ? cap_text_length(text) + 1 : 0;
}

// Copies a result to the caller's `capacity` bytes, or fails as CAP_TOO_SMALL.
cap_status cap_copy_out(cap_data data, void *to, size_t capacity, size_t *size);
cap_status cap_copy_out_text(const char *text, char *to, size_t capacity);

// Records a failure that the runtime itself found, for `cap_last_message`, and returns `status`.
cap_status cap_failure(cap_status status, const char *message);

CAP_END_DECLS

#endif
