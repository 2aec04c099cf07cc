// Forwarding passes the bytes of a message on as they are, so it needs no schema. The list of
// capabilities that arrived behind the message is rewritten, in place, as the list to send.
#include "loop.h"

// A request that has been passed on and not yet answered.
typedef struct {
  cap_task task;
  cap_operation operation;
  cap_deferred caller;
  cap_filter *filter;
  void *context;
  uint16_t moved_count;
  cap_id moved[CAP_MESSAGE_CAPS];
  cap_word results[];
} forwarding;

// Turns received capabilities into moves. If a filter refuses one, it releases all and says no.
static bool pass_on(void *list, unsigned count, cap_filter *filter, void *context) {
  const cap_received *received = list;
  cap_transfer *transfers = list;
  bool passed = true;
  for (unsigned i = 0; i < count; i++) {
    cap_id cap = received[i].id;
    if (filter && passed) cap = filter(cap, received[i].interface_id, context);
    transfers[i] = cap_move(cap);
    passed &= cap != 0;
  }
  for (unsigned i = 0; i < count && !passed; i++) {
    if (transfers[i].id) cap_release(transfers[i].id);
  }
  return passed;
}

// The nearest exception to a transport error, which a server cannot give its caller.
static cap_status exception_for(cap_status error) {
  if (error == CAP_BAD_CAP || error == CAP_REVOKED) return CAP_DISCONNECTED;
  return error == CAP_WRONG_INTERFACE ? CAP_UNIMPLEMENTED : CAP_FAILED;
}

static void answer(forwarding *self) {
  const cap_operation *done = &self->operation;
  if (done->result < 0) {
    cap_refuse(self->caller, exception_for(done->result), cap_status_name(done->result));
  } else if (!pass_on(self->results + done->result / 8, done->cap_count, self->filter,
                      self->context)) {
    cap_refuse(self->caller, CAP_FAILED, "the proxy did not pass a capability in the results");
  } else {
    cap_submission submission = return_of(self->caller, self->results);
    submission.flags = CAP_FLAG_FINAL | (done->flags & CAP_FLAG_EXCEPTION);
    submission.message_size = (uint32_t)done->result;
    submission.transfer_count = done->cap_count;
    cap_post(&submission);
    cap_flush();
  }
}

// A call that failed may not have been delivered. If it was, these ids are stale, and harmless.
static void dispose(forwarding *self) {
  if (self->operation.result < 0 || self->operation.flags & CAP_FLAG_EXCEPTION) {
    for (unsigned i = 0; i < self->moved_count; i++) cap_release(self->moved[i]);
  }
  cap_loop()->awaited--;
  free(self);
}

static void on_answered(cap_task *task) {
  forwarding *self = CONTAINER_OF(task, forwarding, task);
  cap_loop_answered(self->caller);
  // Or the proxy, whose context the filter gets, could be destroyed while the filter waits.
  CAP_NO_REENTRY;
  answer(self);
  dispose(self);
}

static void on_cancelled(void *context) {
  forwarding *self = context;
  cap_operation *operation = &self->operation;
  cap_unwatch(operation);
  cap_cancel_operation(operation);
  for (unsigned i = 0; i < operation->cap_count; i++) {
    cap_release(((const cap_received *)(self->results + operation->result / 8))[i].id);
  }
  dispose(self);
}

cap_status cap_forward_through(cap_request *request, cap_id target, cap_filter *params,
                               cap_filter *results) {
  cap_message *message = &request->message;
  if (message->taken) {
    return cap_raise(request, CAP_FAILED, "the proxy took a capability that it was to forward");
  }
  size_t room = cap_room(0, request->results_size);
  cap_deferred caller = {request->server->endpoint, request->call_id};
  forwarding *self = malloc(sizeof *self + room);
  if (!self || cap_on_cancel(caller, on_cancelled, self) != CAP_OK) {
    free(self);
    return cap_raise(request, CAP_OVERLOADED, "the proxy has no memory for another call");
  }
  *self = (forwarding){{on_answered},
                       .caller = caller,
                       .filter = results,
                       .context = request->context,
                       .moved_count = message->cap_count};

  CAP_NO_REENTRY;  // Or a later call could overtake this one while a filter waits.
  cap_transfer *transfers = (cap_transfer *)message->caps;
  message->cap_count = 0;
  if (!pass_on(transfers, self->moved_count, params, self->context)) {
    cap_loop_answered(caller);
    free(self);
    return cap_raise(request, CAP_FAILED, "the proxy did not pass a capability in the request");
  }
  for (unsigned i = 0; i < self->moved_count; i++) self->moved[i] = transfers[i].id;
  cap_start(&self->operation, &(cap_submission){.opcode = Opcode_CALL,
                                                .method = request->method,
                                                .transfer_count = self->moved_count,
                                                .cap = target,
                                                .message = message->frame,
                                                .message_size = (uint32_t)((char *)transfers -
                                                                           (char *)message->frame),
                                                .result = self->results,
                                                .result_size = (uint32_t)room,
                                                .interface_id = request->interface_id});
  run_on_completion(cap_loop(), &self->operation, &self->task);
  cap_loop()->awaited++;
  cap_flush();
  cap_defer(request);
  return CAP_OK;
}

cap_status cap_forward(cap_request *request, cap_id target) {
  return cap_forward_through(request, target, NULL, NULL);
}
