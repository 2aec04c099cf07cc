#include <capvm/capability.capnp.h>
#include <capvm/print.h>
#include <capvm/server.h>

#include "internal.h"

cap_status cap_raise(cap_request *request, cap_status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  cap_vsnprintf(request->reason, sizeof request->reason, format, arguments);
  va_end(arguments);
  return status == CAP_OK ? CAP_FAILED : status;
}

cap_status cap_unknown_method(cap_request *request, const char *interface_name,
                              uint64_t interface_id) {
  if (request->interface_id == interface_id) {
    return cap_raise(request, CAP_UNIMPLEMENTED, "this %s does not implement method %u",
                     interface_name, request->method);
  }
  return cap_raise(request, CAP_UNIMPLEMENTED, "this endpoint serves %s, not interface 0x%016lx",
                   interface_name, request->interface_id);
}

cap_status cap_malformed_request(cap_request *request) {
  return cap_raise(request, CAP_INVALID_ARGUMENT, "%s",
                   request->message.wrong_interface
                       ? "a capability in the request has the wrong interface"
                       : "the request is malformed");
}

cap_deferred cap_defer(cap_request *request) {
  request->deferred = true;
  return (cap_deferred){request->server->endpoint, request->call_id};
}

bool cap_deferred_is_cancelled(cap_deferred deferred) {
  bool open;
  return Endpoint_isOpen(deferred.endpoint, deferred.call_id, &open) != CAP_OK || !open;
}

bool cap_is_cancelled(const cap_request *request) {
  return cap_deferred_is_cancelled((cap_deferred){request->server->endpoint, request->call_id});
}

cap_slot cap_reply_begin(cap_call *call, cap_deferred deferred) {
  cap_slot root = cap_call_begin(call, deferred.endpoint, 0, 0);
  call->submission = return_of(deferred, call->params);
  const cap_loop_hooks *loop = current_thread()->loop;
  if (loop) {
    loop->answered(deferred);
    call->submission.flags = CAP_FLAG_FINAL;
  }
  return root;
}

static cap_status send_exception(cap_deferred deferred, cap_status status, const char *message) {
  cap_word buffer[MIN_RESULT_BYTES / 8];
  cap_builder builder;
  CapException_builder exception = CapException_build(&builder, buffer, sizeof buffer);
  bool is_exception = status >= CAP_FAILED && status <= CAP_INVALID_ARGUMENT;
  CapException_set_type(exception, (CapException_Type)((is_exception ? status : CAP_FAILED) - 1));
  CapException_set_message(exception, message);

  cap_submission submission = return_of(deferred, buffer);
  submission.flags = CAP_FLAG_EXCEPTION;
  submission.message_size = (uint32_t)cap_builder_finish(&builder);
  cap_operation operation;
  cap_start(&operation, &submission);
  return (cap_status)cap_complete(&operation);
}

OUT_OF_LINE cap_status cap_refuse(cap_deferred deferred, cap_status status, const char *message) {
  const cap_loop_hooks *loop = current_thread()->loop;
  if (loop) loop->answered(deferred);
  // Cut short, so that it fits the smallest result buffer.
  char text[sizeof((cap_request *)0)->reason];
  cap_snprintf(text, sizeof text, "%s", message && *message ? message : cap_status_name(status));
  cap_status sent = send_exception(deferred, status, text);
  // Under a tiny message quota, the type alone is better than leaving the caller waiting.
  return sent == CAP_TOO_LARGE ? send_exception(deferred, status, NULL) : sent;
}

OUT_OF_LINE void cap_conclude(cap_request *request, cap_status status) {
  cap_builder *builder = &request->builder;
  cap_deferred call = {request->server->endpoint, request->call_id};
  cap_submission submission = return_of(call, builder->words);
  submission.flags = CAP_FLAG_FINAL;
  submission.message_size = (uint32_t)cap_builder_finish(builder);
  submission.transfer_count = builder->transfer_count;
  if (request->failure != CAP_OK) status = request->failure;
  if (status == CAP_OK && builder->overflowed) {
    status = cap_raise(request, CAP_FAILED, "the results do not fit the server's buffer");
  }
  if (status == CAP_OK && !request->deferred) {
    cap_post(&submission);
  } else {
    if (!request->deferred) cap_refuse(call, status, request->reason);
    for (unsigned i = 0; i < builder->transfer_count; i++) {
      if (builder->transfers[i].mode) cap_release(builder->transfers[i].id);
    }
  }
  // After the reply, which may have copied some of them.
  const cap_message *message = &request->message;
  for (unsigned i = 0; i < message->cap_count; i++) {
    if (message->taken >> i & 1) continue;
    cap_post(&(cap_submission){.opcode = Opcode_RELEASE, .cap = message->caps[i].id});
  }
}

void cap_server_init(cap_server *server, cap_id endpoint, cap_service service, void *requests,
                     size_t requests_size, void *replies, size_t replies_size) {
  *server = (cap_server){.endpoint = endpoint,
                         .service = service,
                         .requests = requests,
                         .requests_size = cap_usable_size(requests_size),
                         .replies = replies,
                         .replies_size = cap_usable_size(replies_size),
                         .request = {.context = service.context, .server = server}};
}

void cap_server_listen(cap_server *server) {
  start_operation(current_thread()->ring, &server->receive,
                  &(cap_submission){.opcode = Opcode_RECV,
                                    .cap = server->endpoint,
                                    .result = server->requests,
                                    .result_size = server->requests_size});
}

static void send_results(cap_server *server, cap_deferred call) {
  cap_builder *builder = &server->request.builder;
  cap_submission submission = return_of(call, server->replies);
  submission.message_size = (uint32_t)finish_message(builder);
  submission.transfer_count = builder->transfer_count;
  if (builder->overflowed) {
    cap_refuse(call, CAP_FAILED, "the results do not fit the server's buffer");
    return;
  }
  start_operation(current_thread()->ring, &server->reply, &submission);

  // A RETURN that fails for its size or its capabilities leaves the caller waiting, so its result
  // matters. Any other can go to the kernel together with the next RECV.
  if (!submission.transfer_count && submission.message_size <= server->longest_reply) return;
  cap_status status = (cap_status)cap_complete(&server->reply);
  if (status == CAP_OK) {
    if (submission.message_size > server->longest_reply) {
      server->longest_reply = submission.message_size;
    }
  } else if (status != CAP_NO_CALL && status != CAP_UNDELIVERED) {
    char text[64];
    cap_snprintf(text, sizeof text, "the server could not reply: %s", cap_status_name(status));
    cap_refuse(call, status == CAP_TOO_LARGE ? CAP_OVERLOADED : CAP_FAILED, text);
  }
}

// Leaves the RETURN in the ring where it can.
static cap_status answer_next(cap_server *server) {
  cap_thread_state *thread = current_thread();
  if (thread->loop) cap_wait_serving(&server->receive);
  while (server->receive.pending) collect(thread, 1 + server->reply.pending, CAP_FOREVER);
  if (server->reply.pending) cap_complete(&server->reply);
  cap_status status = outcome(&server->receive, server->requests);
  if (status != CAP_OK) return status;

  cap_request *request = &server->request;
  open_request(request, &server->receive, server->requests, server->replies, server->replies_size);

  status = server->service.dispatch(request, server->service.handlers);
  if (server->joined_loop) {
    cap_conclude(request, status);
    cap_flush();
    return CAP_OK;
  }
  if (!request->deferred) {
    cap_deferred call = {server->endpoint, request->call_id};
    if (status == CAP_OK) {
      send_results(server, call);
    } else {
      cap_refuse(call, status, request->reason);
    }
  }
  // After the reply, which may have copied some of them.
  if (request->message.cap_count) cap_release_untaken(&request->message);
  return CAP_OK;
}

cap_status cap_server_handle(cap_server *server) {
  cap_status status = answer_next(server);
  cap_complete(&server->reply);
  return status;
}

HOT cap_status cap_server_run(cap_server *server) {
  cap_status status = CAP_OK;
  while (status == CAP_OK && !server->stopping && !server->joined_loop) {
    cap_server_listen(server);
    status = answer_next(server);
  }
  cap_complete(&server->reply);
  return status == CAP_NO_CLIENTS ? CAP_OK : status;
}

cap_status cap_serve(cap_id endpoint, cap_service service) {
  cap_thread_state *thread = current_thread();
  if (thread->loop) return thread->loop->serve(endpoint, service);
  cap_word requests[(sizeof(cap_recv_header) + CAP_STACK_MESSAGE_BYTES) / 8];
  cap_word replies[CAP_STACK_MESSAGE_BYTES / 8];
  cap_server server;
  cap_server_init(&server, endpoint, service, requests, sizeof requests, replies, sizeof replies);
  cap_server *outer = thread->serving;
  thread->serving = &server;
  cap_status status = cap_server_run(&server);
  thread->serving = outer;
  return server.joined_loop && !server.stopping ? thread->loop->serve(endpoint, service) : status;
}
