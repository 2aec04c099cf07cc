// SSE arithmetic on the host's FPU, where IEEE 754 leaves no room for a different answer: when
// rounding to nearest, with denormals honoured, and no NaN coming out. QEMU does the rest.
#include <math.h>
#include <string.h>

#include "machine.h"

enum { MXCSR_ROUNDING_AND_DENORMALS = 0xe040 };

#define ARITHMETIC(name, operator, type, lanes, count)                                          \
  void qemu_##name(struct x86_state *, union vector *, union vector *) ORIGINAL(helper_##name); \
  void name(struct x86_state *, union vector *, union vector *) REPLACES(helper_##name);        \
  void name(struct x86_state *state, union vector *to, union vector *from) {                    \
    type results[count];                                                                        \
    bool ordinary = !(state->mxcsr & MXCSR_ROUNDING_AND_DENORMALS);                             \
    for (int i = 0; i < count; i++) {                                                           \
      results[i] = to->lanes[i] operator from->lanes[i];                                        \
      ordinary &= !isnan(results[i]);                                                           \
    }                                                                                           \
    if (ordinary) {                                                                             \
      memcpy(to, results, sizeof results);                                                      \
    } else {                                                                                    \
      qemu_##name(state, to, from);                                                             \
    }                                                                                           \
  }

#define ALL_FORMS(name, operator)                    \
  ARITHMETIC(name##ss, operator, float, singles, 1)  \
  ARITHMETIC(name##ps, operator, float, singles, 4)  \
  ARITHMETIC(name##sd, operator, double, doubles, 1) \
  ARITHMETIC(name##pd, operator, double, doubles, 2)

ALL_FORMS(add, +)
ALL_FORMS(sub, -)
ALL_FORMS(mul, *)
ALL_FORMS(div, /)
