// Crashes the divider, and carries on with its next instance through the same capability.
#include <capvm/capvm.h>

#include "divider.capnp.h"

static cap_status ask(cap_id divider, int32_t dividend, int32_t divisor) {
  int32_t quotient;
  cap_status status = Divider_divide(divider, dividend, divisor, &quotient);
  if (status == CAP_OK) {
    cap_printf("pupil:   %d / %d = %d\n", dividend, divisor, quotient);
  } else {
    cap_printf("pupil:   %d / %d gives %s\n", dividend, divisor, cap_status_name(status));
  }
  return status;
}

int main(void) {
  cap_id divider = cap_need("divider", Divider_ID);
  CAP_CHECK(ask(divider, 84, 2));
  cap_status crash = ask(divider, 1, 0);
  CAP_CHECK(ask(divider, 21, 3));  // Waits in the endpoint until the new instance receives it.
  return crash == CAP_DISCONNECTED ? 0 : 1;
}
