// A service for the tests of rules. It acts out its arguments in order. The capability that it
// sends, or lets be fetched, is the one that it was last given, or else its grant "prize".
#include <capvm/capvm.h>

#include "specimen.capnp.h"

static cap_id prize;

static cap_id next(void) { return cap_need("next", Courier_ID); }

static cap_status give(cap_request *request, Courier_give_params params) {
  (void)request;
  prize = Courier_give_params_take_cap(params);
  return cap_find("next", Courier_ID) ? Courier_give(next(), cap_copy(prize)) : CAP_OK;
}

static cap_status fetch(cap_request *request, Courier_fetch_results_builder results) {
  (void)request;
  Courier_fetch_results_set_cap(results, cap_copy(prize));
  return CAP_OK;
}

static cap_status relay(cap_request *request, Courier_relay_params params) {
  const char *word = Courier_relay_params_get_word(params);
  if (cap_find("nap", Timer_ID)) CAP_CHECK(Timer_sleep(cap_find("nap", Timer_ID), 5000000));
  if (cap_find("next", Courier_ID)) {
    return Courier_relay(next(), word, Courier_relay_params_get_count(params) + 1);
  }
  return strcmp(word, "no") ? CAP_OK : cap_raise(request, CAP_FAILED, "no");
}

// The parent leaves at once, so that init adopts the child, which goes on with the arguments.
static void orphan(void) {
  cap_child child;
  CAP_CHECK(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  if (child.pid != 0) exit(0);
  CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 1000000));
}

// Exits while its call is being served.
static void relay_and_leave(void) {
  CAP_CALL(call, 256, 256);
  Courier_relay_params_set_word(Courier_relay_begin(&call, next()), "yes");
  cap_submit(&call);
  CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 1000000));
  cap_exit(0);
}

int main(int argc, char **argv) {
  Courier_handlers handlers = {.give = give, .fetch = fetch, .relay = relay};
  prize = cap_find("prize", 0);
  for (int i = 1; i < argc; i++) {
    const char *act = argv[i];
    if (!strcmp(act, "serve")) CAP_CHECK(Courier_serve(cap_need("requests", 0), &handlers, NULL));
    if (!strcmp(act, "copy")) CAP_CHECK(Courier_give(next(), cap_copy(prize)));
    if (!strcmp(act, "move")) CAP_CHECK(Courier_give(next(), cap_move(prize)));
    if (!strcmp(act, "fetch")) CAP_CHECK(Courier_fetch(next(), &prize));
    if (!strcmp(act, "relay")) (void)Courier_relay(next(), argv[++i], 0);
    if (!strcmp(act, "mint")) CAP_CHECK(Endpoint_mint(cap_need("requests", 0), 9, &prize));
    if (!strcmp(act, "orphan")) orphan();
    if (!strcmp(act, "relay-and-leave")) relay_and_leave();
  }
  return 0;
}
