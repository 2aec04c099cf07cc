#include <float.h>
#include <math.h>

#include "oracle.h"

int main(void) {
  volatile long double third = 1.0L / 3, two = 2;
  printf("%.25Lf %La %Lg %Lg\n", third, third * 3 + LDBL_EPSILON, LDBL_MAX, LDBL_MIN / two);
  printf("%.20Lg %.20Lg\n", sqrtl(two), fmodl(1e20L, two + 5));
  printf("%La %lld\n", strtold("1.234567890123456789e-4000", NULL), llrintl(third * 1e18L));
  printf("%.12Lf %.12Lf %.12Lf\n", expl(two), logl(two), atanl(third));
}
