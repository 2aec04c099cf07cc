// The arithmetic of real.h. Each result is good to some 120 bits.
#include "real.h"

struct real real_of(uint128 integer, int scale, bool negative) {
  if (integer == 0) return (struct real){.negative = negative};
  uint64_t high = integer >> 64;
  int zeros = high != 0 ? __builtin_clzll(high) : 64 + __builtin_clzll(integer);
  return (struct real){integer << zeros, scale + 127 - zeros, negative};
}

uint128 shift_sticky(uint128 x, int bits) {
  if (bits >= 128) return x != 0;
  return bits == 0 ? x : x >> bits | (x << (128 - bits) != 0);
}

struct real real_add(struct real x, struct real y) {
  if (real_is_smaller(x, y)) return real_add(y, x);
  if (y.significand == 0) return x;
  // One bit is given up to make room for a carry.
  uint128 larger = shift_sticky(x.significand, 1);
  uint128 smaller = shift_sticky(y.significand, 1 + x.exponent - y.exponent);
  uint128 sum = x.negative == y.negative ? larger + smaller : larger - smaller;
  return real_of(sum, x.exponent - 126, x.negative);
}

struct real real_multiply(struct real x, struct real y) {
  uint128 x_high = x.significand >> 64, x_low = (uint64_t)x.significand;
  uint128 y_high = y.significand >> 64, y_low = (uint64_t)y.significand;
  uint128 lowest = x_low * y_low;
  uint128 first = x_high * y_low + (lowest >> 64);
  uint128 second = x_low * y_high + (uint64_t)first;
  uint128 highest = x_high * y_high + (first >> 64) + (second >> 64);
  bool dropped = (uint64_t)(lowest | second) != 0;
  return real_of(highest | dropped, x.exponent + y.exponent - 126, x.negative != y.negative);
}

struct real real_divide(struct real x, struct real y) {
  uint128 quotient = 0, rest = x.significand;
  bool carry = false;
  for (int i = 0; i < 128; i++) {
    bool fits = carry || rest >= y.significand;
    rest -= y.significand & -(uint128)fits;
    quotient = quotient << 1 | fits;
    carry = rest >> 127;
    rest <<= 1;
  }
  bool dropped = carry || rest != 0;
  return real_of(quotient | dropped, x.exponent - y.exponent - 127, x.negative != y.negative);
}

// Much quicker than real_divide, but loses as many bits as the divisor has.
struct real real_divide_by(struct real x, unsigned divisor) {
  return real_of(x.significand / divisor, x.exponent - 127, x.negative);
}
