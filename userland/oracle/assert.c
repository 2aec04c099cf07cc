// status: 134
#include <assert.h>

#include "oracle.h"

int main(int argc, char **argv) {
  assert(argv[0]);
  SHOW(argc);
  assert(argc == 100);
}
