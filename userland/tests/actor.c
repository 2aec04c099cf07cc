// A service for the tests of init. It acts out its arguments in order.
#include <capvm/capvm.h>

#include "specimen.capnp.h"

static cap_status badge(cap_request *request, Specimen_badge_results_builder results) {
  Specimen_badge_results_set_badge(results, request->badge);
  request->server->stopping = *(bool *)request->context;
  return CAP_OK;
}

static void serve(bool once) {
  cap_id requests = cap_need("requests", Endpoint_ID);
  CAP_CHECK(Specimen_serve(requests, &(Specimen_handlers){.badge = badge}, &once));
}

static void call(const char *name) {
  uint64_t seen = 0;
  cap_status status = Specimen_badge(cap_need("server", Specimen_ID), &seen);
  cap_printf("%s: %s %lu\n", name, cap_status_name(status), seen);
}

static void clock(const char *name) {
  uint64_t now;
  CAP_CHECK(Timer_now(cap_need("timer", Timer_ID), &now));
  cap_printf("%s at %lu s\n", name, now / 1000000000);
}

// Leaves a child behind that ends soon after this process.
static void orphan(void) {
  cap_child child;
  CAP_CHECK(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  if (child.pid == 0) exit(Timer_sleep(cap_need("timer", Timer_ID), 1000000));
}

int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) {
    const char *act = argv[i];
    if (!strcmp(act, "exit")) return atoi(argv[i + 1]);
    if (!strcmp(act, "crash")) __builtin_trap();
    if (!strcmp(act, "say")) cap_printf("%s\n", argv[0]);
    if (!strcmp(act, "serve")) serve(false);
    if (!strcmp(act, "serve-once")) serve(true);
    if (!strcmp(act, "call")) call(argv[0]);
    if (!strcmp(act, "clock")) clock(argv[0]);
    if (!strcmp(act, "orphan")) orphan();
    if (!strcmp(act, "sleep")) {
      CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), atol(argv[++i]) * 1000000000));
    }
  }
  return 0;
}
