// Serves Step. An object's context is its position.
#include <capvm/capvm.h>

#include "echo.capnp.h"

static const Step_handlers handlers;

static cap_status next(cap_request *request, Step_next_results_builder results) {
  void *further = (void *)((uintptr_t)request->context + 1);
  Step_next_results_set_step(results, cap_move(cap_new(Step, &handlers, further, NULL)));
  return CAP_OK;
}

static cap_status position(cap_request *request, Step_position_results_builder results) {
  Step_position_results_set_position(results, (uintptr_t)request->context);
  return CAP_OK;
}

static const Step_handlers handlers = {next, position};

int main(void) {
  CAP_CHECK(cap_export(cap_need("requests", Endpoint_ID), Step_service(&handlers, NULL)));
  CAP_CHECK(cap_run());
  return 0;
}
