// Holds the same store as alice, under another badge.
#include <capvm/capvm.h>

#include "store.capnp.h"

int main(void) {
  cap_id store = cap_need("store", Store_ID);
  // Lets alice go first. Time is virtual, so nobody really waits.
  CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 1000000000));

  char motto[64];
  CAP_CHECK(Store_get(store, "motto", motto, sizeof motto));
  cap_printf("bob:     I hold it too, and read the motto: %s\n", motto);

  cap_status status = Store_put(store, "motto", "anything goes");
  cap_printf("bob:     changing it gives %s: %s\n", cap_status_name(status), cap_last_message());

  CAP_CHECK(Store_put(store, "lunch", "noodles"));
  return status == CAP_FAILED ? 0 : 1;
}
