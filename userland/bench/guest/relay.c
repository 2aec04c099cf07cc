// One link in a chain of services. The head sends a call down the whole chain, and prints how many
// links it passed.
#include "echo.h"

static cap_id next;

static cap_status pass_on(cap_request *request, Echo_echo_params params,
                          Echo_echo_results_builder results) {
  if (!next) return add_hop(request, params, results);
  payload reply = call_echo(next, as_payload(Echo_echo_params_get_payload(params)));
  reply.hops++;
  Echo_echo_results_set_payload(results, &reply, sizeof reply);
  return CAP_OK;
}

int main(void) {
  next = cap_find("next", Echo_ID);
  cap_id requests = cap_find("requests", Endpoint_ID);
  if (requests) {
    CAP_CHECK(Echo_serve(requests, &(Echo_handlers){.echo = pass_on}, NULL));
  } else {
    cap_printf("= %lu\n", next ? call_echo(next, &(payload){0}).hops : 0);
  }
  return 0;
}
