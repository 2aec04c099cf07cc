// The x87's 80-bit numbers in software: their classes, rounding to them, and the two exact
// operations on which processors differ.
#include "x87.h"

enum x87_class x87_classify(struct x87_register x) {
  int exponent = x.exponent & SPECIAL_EXPONENT;
  if (exponent == 0) return x.significand == 0 ? X87_ZERO : X87_DENORMAL;
  if (!(x.significand & INTEGER_BIT)) return X87_UNSUPPORTED;
  if (exponent != SPECIAL_EXPONENT) return X87_NORMAL;
  return x.significand == INTEGER_BIT ? X87_INFINITE : X87_NAN;
}

// A denormal has the same scale as the smallest normal number.
struct real x87_to_real(struct x87_register x) {
  int exponent = x.exponent & SPECIAL_EXPONENT;
  return real_of(x.significand, (exponent == 0 ? 1 : exponent) - EXPONENT_BIAS - 63,
                 x.exponent & SIGN);
}

enum rounding { TO_NEAREST, DOWNWARD, UPWARD, TOWARD_ZERO };

// Whether to add one to the upper half of `bits`, in dropping the lower.
static bool rounds_up(uint128 bits, bool negative, unsigned control) {
  enum rounding rounding = control >> 10 & 3;
  uint64_t dropped = bits;
  if (rounding == TO_NEAREST) return (dropped | (uint64_t)(bits >> 64 & 1)) > INTEGER_BIT;
  return dropped != 0 && rounding == (negative ? DOWNWARD : UPWARD);
}

// Rounds to all 64 bits: the precision in the control word applies only to the basic operations.
struct x87_result x87_round(struct real x, unsigned control) {
  enum { WRAP = 3 << 13 };  // an unmasked overflow or underflow moves the exponent this far
  unsigned sign = x.negative ? SIGN : 0, status = 0;
  if (x.significand == 0) return (struct x87_result){.top = {0, sign}};

  uint128 bits = x.significand;
  int exponent = x.exponent + EXPONENT_BIAS;
  bool carries = bits >> 64 == UINT64_MAX && rounds_up(bits, x.negative, control);
  bool tiny = exponent + carries < 1;
  if (tiny && !(control & UNDERFLOW)) {
    status = UNDERFLOW;
    exponent += WRAP;
  } else if (tiny) {
    bits = shift_sticky(bits, 1 - exponent);
    status = (uint64_t)bits != 0 ? UNDERFLOW : 0;
    exponent = 0;
  }

  bool up = rounds_up(bits, x.negative, control);
  uint64_t significand = (bits >> 64) + up;
  status |= ((uint64_t)bits != 0 ? INEXACT : 0) | (up ? C1 : 0);
  if (up && significand == (exponent == 0 && tiny ? INTEGER_BIT : 0)) {
    significand = INTEGER_BIT;
    exponent++;
  }

  if (exponent >= SPECIAL_EXPONENT && !(control & OVERFLOW)) {
    status |= OVERFLOW;
    exponent -= WRAP;
  } else if (exponent >= SPECIAL_EXPONENT) {
    bool infinite = rounds_up(UINT64_MAX, x.negative, control);
    status = OVERFLOW | INEXACT | (infinite ? C1 : 0);
    significand = infinite ? INTEGER_BIT : UINT64_MAX;
    exponent = SPECIAL_EXPONENT - !infinite;
  }
  return (struct x87_result){status, .top = {significand, sign | exponent}};
}

// Replaces `x` with its remainder, and returns the low bits of the quotient.
static unsigned reduce(struct real *x, struct real y, bool to_nearest) {
  int gap = x->exponent - y.exponent;
  if (gap < -1) return 0;
  uint128 dividend = x->significand >> 64, divisor = y.significand >> (gap < 0 ? 63 : 64);
  uint128 quotient = dividend / divisor, rest = dividend % divisor;
  for (int left = gap; left > 0; left -= 64) {
    int bits = left < 64 ? left : 64;
    quotient = quotient << bits | (rest << bits) / divisor;
    rest = (rest << bits) % divisor;
  }
  bool overshoots = to_nearest && 2 * rest + (quotient & 1) > divisor;
  *x = real_of(overshoots ? divisor - rest : rest, (gap < 0 ? x->exponent : y.exponent) - 63,
               x->negative != overshoots);
  return (quotient + overshoots) & 7;
}

// Always finishes in one go. Hardware may ask to be run again, after a step that is the vendor's
// choice, and the number of those rounds would show in the clock.
static struct x87_result remainder_of(const struct x87_operands *in, bool to_nearest) {
  if (!x87_is_finite_nonzero(in->x) || !x87_is_finite_nonzero(in->y)) {
    struct x87_result special = host_fprem(in);
    special.status &= EXCEPTIONS;
    return special;
  }
  struct real x = x87_to_real(in->x);
  unsigned quotient = reduce(&x, x87_to_real(in->y), to_nearest);
  struct x87_result result = x87_round(x, in->control);
  result.status |= x87_denormal_flag(in->x) | x87_denormal_flag(in->y);
  result.status |= (quotient & 4 ? C0 : 0) | (quotient & 2 ? C3 : 0) | (quotient & 1 ? C1 : 0);
  return result;
}

struct x87_result x87_fprem(const struct x87_operands *in) {
  return remainder_of(in, false);
}
struct x87_result x87_fprem1(const struct x87_operands *in) {
  return remainder_of(in, true);
}

// Digits above 9 have no defined meaning. Here they count for what they are.
struct x87_result x87_fbld(const struct x87_operands *in) {
  uint64_t number = 0;
  for (int i = 8; i >= 0; i--) {
    number = number * 100 + (in->memory[i] >> 4) * 10 + (in->memory[i] & 0xf);
  }
  return x87_round(real_of(number, 0, in->memory[9] >> 7), in->control);
}
