#include "oracle.h"

static int order;

__attribute__((constructor(102))) static void later(void) { printf("later %d\n", ++order); }
__attribute__((constructor(101))) static void sooner(void) { printf("sooner %d\n", ++order); }
__attribute__((destructor)) static void last(void) { printf("destructor %d\n", ++order); }
static void at_exit(void) { printf("atexit %d\n", ++order); }

int main(void) {
  atexit(at_exit);
  printf("main %d\n", ++order);
}
