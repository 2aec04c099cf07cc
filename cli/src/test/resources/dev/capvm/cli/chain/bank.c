// A client, a branch that passes its payment on, or a vault that aborts. CrashTest knows its lines.
#include <capvm/capvm.h>
#include <stdlib.h>

#include "bank.capnp.h"

static cap_id next;

static cap_status pay(cap_request *request, Bank_pay_params params) {
  if (!next) abort();
  return Bank_pay(next, Bank_pay_params_get_amount(params));
}

int main(void) {
  next = cap_find("next", Bank_ID);
  cap_id requests = cap_find("requests", Endpoint_ID);
  if (!requests) return Bank_pay(next, 5);
  return Bank_serve(requests, &(Bank_handlers){.pay = pay}, NULL);
}
