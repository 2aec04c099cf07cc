// Was not given the store, and tries to reach it anyway.
#include <capvm/capvm.h>

#include "store.capnp.h"

// Returns whether the kernel refused.
static bool refused(const char *attempt, cap_id cap) {
  cap_status status = Store_put(cap, "motto", "mine now");
  cap_printf("mallory: %s gives %s\n", attempt, cap_status_name(status));
  return status < 0;
}

int main(void) {
  cap_id timer = cap_need("timer", Timer_ID);
  CAP_CHECK(Timer_sleep(timer, 500000000));

  if (cap_find("store", Store_ID)) return 1;
  cap_printf("mallory: I was not given the store, and there is nowhere to look it up\n");

  // An id means something only in its holder's own table.
  bool all_refused = refused("guessing its id", timer + 1);
  all_refused &= refused("calling my timer as if it were the store", timer);
  return all_refused ? 0 : 1;
}
