// The server of the call benchmarks, written as docs/runtime.md teaches.
#include "echo.h"

int main(void) {
  CAP_CHECK(Echo_serve(cap_need("requests", Endpoint_ID), &(Echo_handlers){.echo = add_hop}, NULL));
  return 0;
}
