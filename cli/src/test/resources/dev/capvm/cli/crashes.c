// Crashes in the way that its argument names. A comment marks each line that a test looks for.
#include <assert.h>
#include <capvm/capvm.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noinline))

volatile int *volatile nowhere;
const char *volatile bad_text = (char *)8;
volatile int count;

static inline __attribute__((always_inline)) void store(int value) {
  count = value;     // A live GDB hides an inlined call that stands at its very first instruction.
  *nowhere = value;  // store
}

APART int leaf(int a, int b, int c, int d, int e, int f, int g) {
  store(a + b + c + d + e + f + g);  // leaf
  return g;
}

// Only a DWARF expression can describe its frame.
APART int aligned(int size) {
  _Alignas(64) volatile char buffer[size];
  _Alignas(64) volatile char fixed[64];
  buffer[0] = fixed[0] = 1;
  return leaf(count, count, count, count, count, count, buffer[0]) + fixed[0];  // aligned
}

static void handler(int signal) {
  count = aligned(signal);  // handler
}

APART void signalled(void) {
  signal(SIGUSR1, handler);
  raise(SIGUSR1);  // signalled
}

static bool on_fault(cap_fault *fault) {
  assert(!fault);  // on_fault
  return false;
}

APART void in_libc(void) {
  count = printf("%d %s\n", count, bad_text);  // in_libc
}

APART void asserts(void) {
  assert(count);  // asserts
}

APART void recurse(void) {
  if (count >= 0) recurse();
  count++;
}

int main(int argc, char **argv) {
  printf("one\ntwo\nthree");
  const char *way = argv[argc - 1];
  if (!strcmp(way, "signal")) signalled();  // main signal
  if (!strcmp(way, "handled")) cap_on_fault(on_fault), way = "libc";
  if (!strcmp(way, "libc")) in_libc();     // main libc
  if (!strcmp(way, "assert")) asserts();   // main assert
  if (!strcmp(way, "recurse")) recurse();  // main recurse
  if (!strcmp(way, "quota")) count = !malloc((size_t)1 << 36);
  if (!strcmp(way, "closed")) count = !freopen("/dev/null", "w", stdout) + puts("x") + puts("x");
  if (!strcmp(way, "closed")) abort();
  return 134;
}
