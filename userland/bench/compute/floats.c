// Bodies under gravity: sums, products, quotients and roots of doubles. The checksum has every bit
// of their positions, so both sides must round alike.
#include "workloads.h"

enum { BODIES = 32, AXES = 3 };

static const double TIME_STEP = 0.001;
static const double SOFTENING = 0.01;

static struct {
  double position[AXES];
  double velocity[AXES];
} bodies[BODIES];

static void attract(int first, int second) {
  double apart[AXES], square = SOFTENING;
  for (int axis = 0; axis < AXES; axis++) {
    apart[axis] = bodies[second].position[axis] - bodies[first].position[axis];
    square += apart[axis] * apart[axis];
  }
  double pull = TIME_STEP / (square * __builtin_sqrt(square));
  for (int axis = 0; axis < AXES; axis++) {
    bodies[first].velocity[axis] += apart[axis] * pull;
    bodies[second].velocity[axis] -= apart[axis] * pull;
  }
}

uint64_t floats(uint64_t rounds) {
  uint64_t random = 1, checksum = 0;
  for (int i = 0; i < BODIES; i++) {
    for (int axis = 0; axis < AXES; axis++) {
      bodies[i].position[axis] = next_random(&random) / 1e9;
      bodies[i].velocity[axis] = 0;
    }
  }
  while (rounds--) {
    for (int i = 0; i < BODIES; i++) {
      for (int j = i + 1; j < BODIES; j++) attract(i, j);
      for (int axis = 0; axis < AXES; axis++) {
        union {
          double real;
          uint64_t bits;
        } moved = {bodies[i].position[axis] += bodies[i].velocity[axis] * TIME_STEP};
        checksum = fold(checksum, moved.bits);
      }
    }
  }
  return checksum;
}
