// Serves a Log, which inherits Named along two paths.
#include <capvm/capvm.h>

#include "notes.capnp.h"

static cap_id requests;
static char newest[32];

static cap_status name(cap_request *request, Named_name_results_builder results) {
  Named_name_results_set_name(results, request->badge ? "sink" : "log");
  return CAP_OK;
}

static cap_status write_line(cap_request *request, Sink_write_params params) {
  const char *line = Sink_write_params_get_line(params);
  if (cap_text_equal(line, "bad")) return cap_raise(request, CAP_FAILED, "a bad line");
  cap_snprintf(newest, sizeof newest, "%s", line);
  return CAP_OK;
}

static cap_status last(cap_request *request, Source_last_results_builder results) {
  cap_write_text(Source_last_results_init_item(results), newest);
  return CAP_OK;
}

static cap_status sinks(cap_request *request, Log_sinks_results_builder results) {
  Sink_cap_list_builder all = Log_sinks_results_init_all(results, 2);
  for (uint32_t i = 0; i < all.count; i++) {
    cap_id sink;
    CAP_CHECK(Endpoint_mint(requests, 1 + i, &sink));
    Sink_cap_list_set(all, i, cap_move(sink));
  }
  return CAP_OK;
}

int main(void) {
  static const Log_handlers handlers = {
      .name = name, .last = last, .write = write_line, .sinks = sinks};
  requests = cap_need("requests", Endpoint_ID);
  CAP_CHECK(Log_serve(requests, &handlers, NULL));
  return 0;
}
