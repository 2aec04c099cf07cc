// A server with a bug: it trusts the divisor, and so a client can crash it.
#include <capvm/capvm.h>

#include "divider.capnp.h"

static cap_status divide(cap_request *request, Divider_divide_params params,
                         Divider_divide_results_builder results) {
  (void)request;
  int32_t dividend = Divider_divide_params_get_dividend(params);
  int32_t divisor = Divider_divide_params_get_divisor(params);
  Divider_divide_results_set_quotient(results, dividend / divisor);
  return CAP_OK;
}

int main(void) {
  cap_printf("divider: ready\n");
  cap_id requests = cap_need("requests", Endpoint_ID);
  CAP_CHECK(Divider_serve(requests, &(Divider_handlers){.divide = divide}, NULL));
  return 0;
}
