// Serves the Greeter of greeter.capnp, and a Card for each greeting, until all are let go of.
#include <capvm/capvm.h>
#include <stdio.h>
#include <stdlib.h>

#include "greeter.capnp.h"

enum { GREETING_BYTES = 128 };

static cap_status read_card(cap_request *request, Card_read_results_builder results) {
  Card_read_results_set_greeting(results, request->context);
  return CAP_OK;
}

static const Card_handlers card = {.read = read_card};

static cap_status greet(cap_request *request, Greeter_greet_params params,
                        Greeter_greet_results_builder results) {
  const char *name = Greeter_greet_params_get_name(params);
  if (!*name) return cap_raise(request, CAP_INVALID_ARGUMENT, "the name is empty");
  char *greeting = malloc(GREETING_BYTES);
  if (!greeting) return cap_raise(request, CAP_OVERLOADED, "out of memory");

  // The badge comes from system.toml. A client can neither see nor change it.
  snprintf(greeting, GREETING_BYTES, "Hello, %.64s! Your badge is %lu.", name, request->badge);

  // An object is its handlers and a context, which is freed when its last holder is gone.
  Greeter_greet_results_set_card(results, cap_move(cap_new(Card, &card, greeting, free)));
  return CAP_OK;
}

int main(void) {
  Greeter_handlers handlers = {.greet = greet};
  CAP_CHECK(cap_export(cap_need("requests", Endpoint_ID), Greeter_service(&handlers, NULL)));
  CAP_CHECK(cap_run());
  return 0;
}
