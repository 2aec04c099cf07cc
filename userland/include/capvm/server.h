// Handlers, and serving one endpoint one call at a time. The generated `Store_serve(endpoint,
// &handlers, context)` does that, and `cap_server` does it with other buffers. For objects,
// callbacks, timers or several endpoints, see <capvm/loop.h>.
//
// A handler runs only for a request that follows its schema throughout. It fills in the results and
// returns CAP_OK, or returns `cap_raise(...)`, or calls `cap_defer`. Capabilities in the request
// that it does not take are released.
#ifndef CAPVM_SERVER_H
#define CAPVM_SERVER_H

#include <capvm/call.h>

CAP_BEGIN_DECLS

typedef struct cap_server cap_server;

// Valid until the handler returns, as are the parameters.
typedef struct {
  uint64_t badge;       // Of the facet that the call came through.
  void *context;        // As given to the server.
  size_t results_size;  // Of the caller's buffer.
  cap_server *server;
  uint64_t call_id;
  uint64_t interface_id;  // With `method`, what is called.
  uint16_t method;

  // The rest is private.
  bool deferred;
  cap_status failure;  // Why an object could not be made. It overrides what the handler returns.
  cap_pointer root;
  cap_message message;
  cap_slot results;
  cap_builder builder;
  char reason[160];
} cap_request;

// An interface's handlers, from the generated `Store_service(&handlers, context)`.
typedef struct {
  cap_status (*dispatch)(cap_request *request, const void *handlers);
  const void *handlers;
  void *context;
} cap_service;

struct cap_server {
  cap_operation receive;  // For `cap_watch`, after `cap_server_listen`.
  bool stopping;          // A handler sets this to end `cap_server_run` after its reply.

  // The rest is private.
  bool joined_loop;  // The thread's loop has taken the endpoint over.
  cap_id endpoint;
  cap_service service;
  void *requests;
  uint32_t requests_size;
  void *replies;
  uint32_t replies_size;
  cap_operation reply;
  uint32_t longest_reply;
  cap_request request;
};

// A call that has yet to be answered. It is a plain value: keep it anywhere.
typedef struct {
  cap_id endpoint;
  uint64_t call_id;
} cap_deferred;

// Gives the exception a message, and returns `status` for the handler to return. Any status that is
// not an exception type reaches the caller as CAP_FAILED.
cap_status cap_raise(cap_request *request, cap_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// Leaves the call open, whatever the handler returns. Answer it once, from any thread: with the
// method's generated `_reply` and `cap_await`, or with `cap_refuse`.
cap_deferred cap_defer(cap_request *request);
cap_status cap_refuse(cap_deferred deferred, cap_status status, const char *message);

// Whether the caller has stopped waiting: it cancelled, timed out, ended, or lost its capability. A
// long handler can ask as it goes. Each question is a call to the kernel.
bool cap_is_cancelled(const cap_request *request);
bool cap_deferred_is_cancelled(cap_deferred deferred);

// Serves with buffers of CAP_STACK_MESSAGE_BYTES on the stack. Returns as `cap_server_run` does.
// Once the thread has a loop, as after it makes an object, this is `cap_export` and `cap_run`.
cap_status cap_serve(cap_id endpoint, cap_service service);

// The buffers are aligned to 8, and have at least MIN_RESULT_BYTES each.
void cap_server_init(cap_server *server, cap_id endpoint, cap_service service, void *requests,
                     size_t requests_size, void *replies, size_t replies_size);

// Serves until the last client is gone or a handler sets `stopping`, and then returns CAP_OK.
cap_status cap_server_run(cap_server *server);

// One turn of that loop: start a RECV; then wait for it, and answer. Without a call, handling
// returns why, such as CAP_NO_CLIENTS.
void cap_server_listen(cap_server *server);
cap_status cap_server_handle(cap_server *server);

// The rest serves generated dispatch.

cap_slot cap_reply_begin(cap_call *call, cap_deferred deferred);
cap_status cap_unknown_method(cap_request *request, const char *interface_name,
                              uint64_t interface_id);
cap_status cap_malformed_request(cap_request *request);

CAP_END_DECLS

#endif
