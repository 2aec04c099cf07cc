// Keeps one balance. When its last client is gone, it compares that with its argument.
#include <capvm/capvm.h>

#include "bank.capnp.h"

static int64_t balance;

static cap_status get_balance(cap_request *request, Bank_getBalance_results_builder results) {
  (void)request;
  Bank_getBalance_results_set_balance(results, balance);
  return CAP_OK;
}

static cap_status set_balance(cap_request *request, Bank_setBalance_params params) {
  (void)request;
  balance = Bank_setBalance_params_get_balance(params);
  return CAP_OK;
}

static cap_status add(cap_request *request, Bank_add_params params) {
  (void)request;
  balance += Bank_add_params_get_amount(params);
  return CAP_OK;
}

int main(int argc, char **argv) {
  if (argc != 2) cap_die("usage: bank EXPECTED-BALANCE");
  Bank_handlers handlers = {.getBalance = get_balance, .setBalance = set_balance, .add = add};
  CAP_CHECK(Bank_serve(cap_need("requests", Endpoint_ID), &handlers, NULL));

  char found[24];
  cap_snprintf(found, sizeof found, "%ld", balance);
  if (strcmp(found, argv[1]) != 0) {
    cap_printf("bank: the balance is %s, but %s was paid in\n", found, argv[1]);
    return 1;
  }
  cap_printf("bank: the balance is %s, as it should be\n", found);
  return 0;
}
