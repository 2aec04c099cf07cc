// Calls the Greeter that system.toml grants it.
#include <capvm/capvm.h>
#include <stdio.h>

#include "greeter.capnp.h"

int main(int argc, char **argv) {
  cap_id greeter = cap_need("greeter", Greeter_ID);

  char greeting[128];
  CAP_CHECK(Greeter_greet(greeter, argc > 1 ? argv[1] : "world", greeting, sizeof greeting));
  puts(greeting);
  return 0;
}
