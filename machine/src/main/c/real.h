// Floating-point numbers with 128 bits of significand and no limit to speak of on the exponent.
//
// They are made of integers alone, so whatever is computed with them is the same on every host.
#ifndef CAPVM_REAL_H
#define CAPVM_REAL_H

#include <stdbool.h>
#include <stdint.h>

__extension__ typedef unsigned __int128 uint128;

// The number is significand * 2^(exponent - 127). The top bit of the significand is set unless the
// number is zero. An operation that has to drop bits sets the lowest one, so that a later rounding
// can tell on which side of a boundary the true result lies.
struct real {
  uint128 significand;
  int exponent;
  bool negative;
};

// integer * 2^scale
struct real real_of(uint128 integer, int scale, bool negative);

struct real real_add(struct real, struct real);
struct real real_multiply(struct real, struct real);
struct real real_divide(struct real, struct real);
struct real real_divide_by(struct real, unsigned);

// Shifts right, and sets the lowest bit if any that is set falls off.
uint128 shift_sticky(uint128, int bits);

static inline struct real real_negate(struct real x) {
  x.negative = !x.negative;
  return x;
}

static inline struct real real_subtract(struct real x, struct real y) {
  return real_add(x, real_negate(y));
}

// x * 2^bits
static inline struct real real_scale(struct real x, int bits) {
  x.exponent += bits;
  return x;
}

// |x| < |y|
static inline bool real_is_smaller(struct real x, struct real y) {
  if (x.significand == 0 || y.significand == 0) return y.significand != 0;
  return x.exponent != y.exponent ? x.exponent < y.exponent : x.significand < y.significand;
}

#endif
