// Stands in for a file server: it says what it is asked to do, and guards the file "bills".
#include <capvm/capvm.h>

#include "translator.capnp.h"

#define BOOKKEEPER 1

static cap_status change(cap_request *request, const char *verb, const char *name) {
  if (strcmp(name, "bills") == 0 && request->badge != BOOKKEEPER) {
    return cap_raise(request, CAP_FAILED, "only the bookkeeper may change the bills");
  }
  cap_printf("cabinet: %s %.20s\n", verb, name);
  return CAP_OK;
}

static cap_status overwrite(cap_request *request, Cabinet_write_params params) {
  return change(request, "overwrites", Cabinet_write_params_get_name(params));
}

static cap_status append(cap_request *request, Cabinet_append_params params) {
  return change(request, "appends to", Cabinet_append_params_get_name(params));
}

int main(void) {
  Cabinet_handlers handlers = {.write = overwrite, .append = append};
  CAP_CHECK(Cabinet_serve(cap_need("files", Endpoint_ID), &handlers, NULL));
  return 0;
}
