// Calls the Greeter that system.toml grants it, and then the Card that it gets back.
#include <capvm/capvm.h>
#include <stdio.h>

#include "greeter.capnp.h"

int main(int argc, char **argv) {
  cap_id greeter = cap_need("greeter", Greeter_ID);

  cap_id card;
  char greeting[128];
  CAP_CHECK(Greeter_greet(greeter, argc > 1 ? argv[1] : "world", &card));
  CAP_CHECK(Card_read(card, greeting, sizeof greeting));
  CAP_CHECK(cap_release(card));
  puts(greeting);
  return 0;
}
