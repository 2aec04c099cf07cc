#include <limits.h>
#include <wchar.h>

#include "oracle.h"

int main(void) {
  printf("%d %5d %-5d| %05d %+d %x %#o %lld\n", INT_MIN, 42, 42, 42, 42, 255u, 8u, LLONG_MAX);
  printf("%f %.10e %g %a %10.3f\n", 1.0 / 3, 6.02e23, 1e-5, 0.1, -2.5);
  printf("%.3s|%*s|%c|%ls|%%\n", "truncated", 6, "pad", 'x', L"wide");
  printf("%2$s %1$s\n", "second", "first");
  char *text;
  SHOW(asprintf(&text, "%0500d", 7));
  SHOW(dprintf(1, "%s\n", text + 490));
}
