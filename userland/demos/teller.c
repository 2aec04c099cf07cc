// Pays 10 into the bank, twice. Unless its argument is "atomic", it does so with a race.
#include <capvm/capvm.h>

#include "bank.capnp.h"

// Whatever another teller pays in between the two calls is overwritten.
__attribute__((noinline)) static void deposit(cap_id bank, int64_t amount) {
  int64_t balance;
  CAP_CHECK(Bank_getBalance(bank, &balance));
  CAP_CHECK(Bank_setBalance(bank, balance + amount));
}

int main(int argc, char **argv) {
  cap_id bank = cap_need("bank", Bank_ID);
  bool atomic = argc > 1 && strcmp(argv[1], "atomic") == 0;
  for (int i = 0; i < 2; i++) {
    if (atomic) {
      CAP_CHECK(Bank_add(bank, 10));
    } else {
      deposit(bank, 10);
    }
  }
  return 0;
}
