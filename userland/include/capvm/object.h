// Objects: a context pointer and its handlers, behind a capability.
//
//   Library_open_results_set_doc(results, cap_move(cap_new(Doc, &doc_handlers, doc, free)));
//
// The thread's loop serves them (see <capvm/loop.h>). Their calls come through an endpoint that the
// thread exports. A thread that exports none needs a CapabilityManager, to make one.
#ifndef CAPVM_OBJECT_H
#define CAPVM_OBJECT_H

#include <capvm/loop.h>

CAP_BEGIN_DECLS

// Makes an object and returns the only capability to it.
// The handlers must outlive it. `destroy`, which may be null, gets the context exactly once: when
// the last capability is gone and no call on the object is open.
//
// If a quota is reached, it destroys the context at once and returns zero, with the reason in
// `cap_last_message`. The request that the thread is handling then fails with that reason, so a
// handler need not check.
//
//   cap_id cap_new(Doc, const Doc_handlers *handlers, void *context, cap_callback *destroy);
#define cap_new(Interface, ...) cap_typed_##Interface##_new(__VA_ARGS__)

// Returns the context if `cap` is an object that this thread made with this interface and these
// handlers, and otherwise null. Null handlers match any. No call is made on the object, and the
// context lives for as long as `cap` is held.
//
//   void *cap_unwrap(Doc, cap_id cap, const Doc_handlers *handlers);
#define cap_unwrap(Interface, ...) cap_typed_##Interface##_unwrap(__VA_ARGS__)

// One handler for every method of any interface. `request->interface_id` and `method` say which.
typedef cap_status cap_handler(cap_request *request);

// An object, or a service for `cap_export`, with such a handler. It usually forwards.
cap_id cap_proxy_new(uint64_t interface_id, cap_handler *handler, void *context,
                     cap_callback *destroy);
cap_service cap_proxy_service(cap_handler *handler, void *context);

// Returns the context if `cap` is a proxy that this thread made with this handler, or else null.
void *cap_proxy_unwrap(cap_id cap, cap_handler *handler);

// Passes a request with its capabilities to `target`, and later the answer back to the caller. A
// handler returns what this returns. It does not wait, so calls keep their order, and if the caller
// cancels, so is the forwarded call.
cap_status cap_forward(cap_request *request, cap_id target);

// Replaces a capability that crosses a proxy. It takes over `cap`, and returns one that it gives
// away, or zero to fail the call. `context` is the proxy's.
typedef cap_id cap_filter(cap_id cap, uint64_t interface_id, void *context);

// As `cap_forward`, with each capability in the parameters and in the results put through a filter.
cap_status cap_forward_through(cap_request *request, cap_id target, cap_filter *params,
                               cap_filter *results);

// The rest serves generated code.

// `ids` has the object's interface, then each of its ancestors, then zero.
cap_id cap_object_new(const uint64_t *ids, cap_service service, cap_callback *destroy);
void *cap_object_unwrap(cap_id cap, uint64_t interface_id, const void *handlers);

CAP_END_DECLS

#endif
