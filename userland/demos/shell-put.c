// Writes one key of the store.
#include <capvm/capvm.h>

#include "store.capnp.h"

int main(int argc, char **argv) {
  if (argc != 3) cap_die("usage: run put store -- KEY VALUE");
  CAP_CHECK(Store_put(cap_need("store", Store_ID), argv[1], argv[2]));
  return 0;
}
