#ifndef BENCH_ECHO_H
#define BENCH_ECHO_H

#include <capvm/capvm.h>

#include "echo.capnp.h"
#include "payload.h"

// In a message, data is aligned to a word.
static inline const payload *as_payload(cap_data data) {
  if (data.size != sizeof(payload)) cap_die("a payload has %zu bytes", (size_t)data.size);
  return (const payload *)data.bytes;
}

static inline payload call_echo(cap_id server, const payload *request) {
  payload reply;
  CAP_CHECK(Echo_echo(server, request, sizeof *request, &reply, sizeof reply, NULL));
  return reply;
}

static inline cap_status add_hop(cap_request *request, Echo_echo_params params,
                                 Echo_echo_results_builder results) {
  (void)request;
  payload reply = *as_payload(Echo_echo_params_get_payload(params));
  reply.hops++;
  Echo_echo_results_set_payload(results, &reply, sizeof reply);
  return CAP_OK;
}

#endif
