#include <fenv.h>
#include <math.h>

#include "oracle.h"

int main(void) {
  volatile double x = 0.7, zero = 0, one = 1;
  printf("%a %a %a %a %a\n", sin(x), exp(x), pow(x, 3.3), tgamma(x), cbrt(x));
  printf("%f %f %a\n", one / zero, -zero, (double)sqrtf((float)x));
  const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO, FE_TONEAREST};
  for (int i = 0; i < 4; i++) {
    fesetround(modes[i]);
    getpid();
    printf("%a %ld\n", one / 10, lrint(x * 5));
  }
}
