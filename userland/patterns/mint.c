// A mint with purses. Only the mint makes money, and to pay is to hand over a purse with just the
// price in it. A deposit takes from the source directly, so a fake purse is never even asked.
#include "pattern.h"

static const Purse_handlers purse_handlers;

// A purse's context is its balance.
static cap_transfer new_purse(uint64_t amount) {
  uint64_t *balance = allocate(sizeof *balance);
  *balance = amount;
  return cap_move(cap_new(Purse, &purse_handlers, balance, free));
}

static cap_status balance(cap_request *request, Purse_balance_results_builder results) {
  Purse_balance_results_set_amount(results, *(uint64_t *)request->context);
  return CAP_OK;
}

static cap_status sprout(cap_request *request, Purse_sprout_results_builder results) {
  (void)request;
  Purse_sprout_results_set_purse(results, new_purse(0));
  return CAP_OK;
}

// It waits for nobody, so no other handler can run between the check and the payment.
static cap_status deposit(cap_request *request, Purse_deposit_params params) {
  uint64_t amount = Purse_deposit_params_get_amount(params);
  uint64_t *source = cap_unwrap(Purse, Purse_deposit_params_get_source(params), &purse_handlers);
  if (!source) return cap_raise(request, CAP_FAILED, "that is no purse of this mint");
  if (*source < amount) return cap_raise(request, CAP_FAILED, "it holds only %lu", *source);
  *source -= amount;
  *(uint64_t *)request->context += amount;
  return CAP_OK;
}

static const Purse_handlers purse_handlers = {balance, sprout, deposit};

// Since all the money fits in 64 bits, no deposit can overflow.
static cap_status issue(cap_request *request, Mint_issue_params params,
                        Mint_issue_results_builder results) {
  uint64_t amount = Mint_issue_params_get_amount(params), *issued = request->context;
  if (amount > UINT64_MAX - *issued) return cap_raise(request, CAP_FAILED, "that is too much");
  *issued += amount;
  Mint_issue_results_set_purse(results, new_purse(amount));
  return CAP_OK;
}

static void server(cap_id requests) {
  static const Mint_handlers handlers = {.issue = issue};
  static uint64_t issued;
  CAP_CHECK(cap_export(requests, Mint_service(&handlers, &issued)));
}

static void client(void) {
  cap_id mint = cap_need("server", Mint_ID), alice, bob, payment;
  CAP_CHECK(Mint_issue(mint, 100, &alice));
  CAP_CHECK(Mint_issue(mint, 0, &bob));
  CAP_CHECK(Purse_sprout(alice, &payment));
  CAP_CHECK(Purse_deposit(payment, 30, cap_copy(alice)));
  CAP_CHECK(Purse_deposit(bob, 30, cap_move(payment)));

  uint64_t hers, his, forged = 1000000;
  CAP_CHECK(Purse_balance(alice, &hers));
  CAP_CHECK(Purse_balance(bob, &his));
  cap_printf("mint: Alice has %lu and Bob has %lu\n", hers, his);
  if (Purse_deposit(bob, 500, cap_move(cap_new(Purse, &purse_handlers, &forged, NULL))) != CAP_OK) {
    cap_printf("mint: paying from a home-made purse: %s\n", cap_last_message());
  }
}

int main(void) { return play(server, client); }
