// For the tests of the adversary: a server with the bug that its argument names, or its client.
#include <capvm/capvm.h>

#include "specimen.capnp.h"

static const char *bug;
static uint64_t token;
static cap_id kept;

static bool has(const char *name) { return strcmp(bug, name) == 0; }

static cap_status log_in(cap_request *request, Victim_logIn_params params,
                         Victim_logIn_results_builder results) {
  if (strcmp(Victim_logIn_params_get_password(params), "open sesame") != 0) {
    return cap_raise(request, CAP_FAILED, "wrong password");
  }
  uint64_t now;
  CAP_CHECK(Timer_now(cap_need("timer", Timer_ID), &now));
  token = now * 0x9e3779b97f4a7c15;
  Victim_logIn_results_set_token(results, token);
  return CAP_OK;
}

static cap_status use_token(cap_request *request, Victim_useToken_params params) {
  (void)request;
  if (has("useToken") && token && Victim_useToken_params_get_token(params) == token) {
    __builtin_trap();
  }
  return CAP_OK;
}

static cap_status call_back(cap_request *request, Victim_callBack_params params) {
  if (!has("callBack")) return cap_raise(request, CAP_FAILED, "not now");
  return Courier_relay(Victim_callBack_params_take_listener(params), "hello", 0);
}

// The bug is to think that a capability which could be copied once can always be.
static cap_status keep(cap_request *request, Victim_keep_params params) {
  (void)request;
  cap_id manager = cap_need("manager", CapabilityManager_ID);
  if (!has("keep")) return CAP_OK;
  if (kept) CAP_CHECK(CapabilityManager_duplicate(manager, kept, NULL));
  cap_id listener = Victim_keep_params_take_listener(params);
  if (CapabilityManager_duplicate(manager, listener, NULL) == CAP_OK) kept = listener;
  return CAP_OK;
}

static cap_status count_down(cap_request *request, Victim_countDown_params params) {
  (void)request;
  volatile int32_t left = Victim_countDown_params_get_from(params);
  while (has("countDown") && left < 0) continue;
  return CAP_OK;
}

static cap_status draw(cap_request *request, Victim_draw_params params) {
  (void)request;
  Victim_Shape_list shapes = Victim_draw_params_get_shapes(params);
  for (uint32_t i = 0; has("draw") && i < shapes.count; i++) {
    Victim_Shape shape = Victim_Shape_list_at(shapes, i);
    if (Victim_Shape_which(shape) != Victim_Shape_PATH) continue;
    Victim_Shape_Path path = Victim_Shape_get_path(shape);
    if (Victim_Shape_Path_get_closed(path) && Victim_Shape_Path_get_points(path).count == 2 &&
        Victim_Shape_get_scale(shape) == 0) {
      __builtin_trap();
    }
  }
  return CAP_OK;
}

int main(int argc, char **argv) {
  if (argc == 1) {
    uint64_t mine;
    CAP_CHECK(Victim_logIn(cap_need("victim", 0), "open sesame", &mine));
    return 0;
  }
  bug = argv[1];
  Victim_handlers handlers = {.logIn = log_in,
                              .useToken = use_token,
                              .callBack = call_back,
                              .keep = keep,
                              .countDown = count_down,
                              .draw = draw};
  CAP_CHECK(Victim_serve(cap_need("requests", Endpoint_ID), &handlers, NULL));
  return 0;
}
