// Serves the Greeter of greeter.capnp until its last client is gone.
#include <capvm/capvm.h>
#include <stdio.h>

#include "greeter.capnp.h"

static cap_status greet(cap_request *request, Greeter_greet_params params,
                        Greeter_greet_results_builder results) {
  const char *name = Greeter_greet_params_get_name(params);
  if (!*name) return cap_raise(request, CAP_INVALID_ARGUMENT, "the name is empty");

  // The badge comes from system.toml. A client can neither see nor change it.
  char greeting[128];
  snprintf(greeting, sizeof greeting, "Hello, %.64s! Your badge is %lu.", name, request->badge);
  Greeter_greet_results_set_greeting(results, greeting);
  return CAP_OK;
}

int main(void) {
  Greeter_handlers handlers = {.greet = greet};
  CAP_CHECK(Greeter_serve(cap_need("requests", Endpoint_ID), &handlers, NULL));
  return 0;
}
