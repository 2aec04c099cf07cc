// status: 44
#include "oracle.h"

static void first(void) { puts("registered first"); }
static void second(void) { puts("registered second"); }

int main(void) {
  atexit(first);
  atexit(second);
  printf("flushed by exit: ");
  exit(300);
}
