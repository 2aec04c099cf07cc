// Holds a capability to the store, and writes to it.
#include <capvm/capvm.h>

#include "store.capnp.h"

int main(void) {
  cap_id store = cap_need("store", Store_ID);
  cap_printf("alice:   I hold the store, and put a motto in it\n");
  CAP_CHECK(Store_put(store, "motto", "least authority"));
  return 0;
}
