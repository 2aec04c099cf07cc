// A parent waits for its child, which is calling an endpoint that only the parent can serve.
#include <capvm/capvm.h>

#include "store.capnp.h"

int main(void) {
  cap_id owner = 0, store = 0;
  cap_id manager = cap_need("manager", CapabilityManager_ID);
  CAP_CHECK(CapabilityManager_createEndpoint(manager, Store_ID, &owner));
  CAP_CHECK(Endpoint_mint(owner, 0, &store));
  cap_child child;
  CAP_CHECK(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  cap_ending ending;
  return child.pid == 0 ? Store_put(store, "key", "value") : cap_wait(child.handle, &ending);
}
