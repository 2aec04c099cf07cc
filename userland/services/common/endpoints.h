// Serves each open file or socket through an endpoint of its own. The kernel then says when its
// last client is gone, however that client ended and whatever calls it left waiting. An object
// would not do, since a waiting call keeps it alive.
#ifndef COMMON_ENDPOINTS_H
#define COMMON_ENDPOINTS_H

#include <capvm/capvm.h>

// Room for a message with all the data of a read or a write.
#define LARGEST_REQUEST_BYTES CAP_STACK_MESSAGE_BYTES

// What to serve on one endpoint.
typedef struct {
  uint64_t interface_id;
  uint64_t ancestor_id;  // The interface that it extends, or zero.
  cap_service service;
  size_t request_bytes;
  cap_callback *close;  // Gets the service's context when the last client is gone. It may be null.
} endpoint_plan;

// Begins with the endpoint that the service was granted. `most_lent` bounds the others.
void endpoints_start(cap_id granted, endpoint_plan plan, uint32_t most_lent);

// Makes an endpoint, and gives a client for the reply in hand to copy. If there is no room it gives
// zero, and `close` is never called.
cap_id endpoints_lend(endpoint_plan plan);

// Has a capability released once the reply in hand has copied it, and returns it.
cap_id release_after_reply(cap_id cap);

// The context of the endpoint that a capability is a client of, or null if that is not one of
// these.
void *endpoints_recognize(cap_id client);

// Waits for a request for at most this long, and closes what has no clients. Returns false once
// nothing is left to serve.
bool endpoints_wait(uint64_t timeout_ns);

// Answers the oldest request, if there is one.
void endpoints_answer(void);

#endif
