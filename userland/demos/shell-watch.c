// Prints a key of the store whenever it changes, until a capability is taken away.
#include <capvm/capvm.h>

#include "store.capnp.h"

#define PERIOD_NANOSECONDS 1000000

int main(int argc, char **argv) {
  if (argc != 2) cap_die("usage: spawn watch console timer store -- KEY");
  cap_id store = cap_need("store", Store_ID);
  cap_id timer = cap_need("timer", Timer_ID);
  char seen[1024] = "";
  for (;;) {
    char value[sizeof seen];
    cap_status status = Store_get(store, argv[1], value, sizeof value);
    if (status == CAP_FAILED) {
      strcpy(value, "not set");
    } else if (status != CAP_OK) {
      cap_die("calling the store gives %s", cap_status_name(status));
    }
    if (strcmp(value, seen) != 0) cap_printf("watch: %s is %s\n", argv[1], value);
    strcpy(seen, value);
    status = Timer_sleep(timer, PERIOD_NANOSECONDS);
    if (status != CAP_OK) cap_die("calling the timer gives %s", cap_status_name(status));
  }
}
