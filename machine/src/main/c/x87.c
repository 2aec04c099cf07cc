// fprem and fprem1, exactly. QEMU takes them through a double, which loses eleven bits; and
// strtod in musl rounds by way of fmodl.
#include "machine.h"

enum { SIGN = 0x8000, SPECIAL = 0x7fff, C0 = 0x100, C1 = 0x200, C2 = 0x400, C3 = 0x4000 };

#define INTEGER_BIT (UINT64_C(1) << 63)

__extension__ typedef unsigned __int128 wide;

// A denormal has the same scale as the smallest normal number.
static int scale_of(const struct x87_register *x) {
  return (x->exponent & SPECIAL) == 0 ? 1 : x->exponent & SPECIAL;
}

static bool is_finite(const struct x87_register *x) {
  int exponent = x->exponent & SPECIAL;
  return exponent == 0 || (exponent != SPECIAL && (x->significand & INTEGER_BIT));
}

static bool is_infinite(const struct x87_register *x) {
  return (x->exponent & SPECIAL) == SPECIAL && x->significand == INTEGER_BIT;
}

static struct x87_register normalize(uint64_t significand, int scale, unsigned sign) {
  while (!(significand & INTEGER_BIT) && significand != 0 && scale > 1) {
    significand <<= 1;
    scale--;
  }
  return (struct x87_register){significand, sign | (significand & INTEGER_BIT ? scale : 0)};
}

// Replaces `x` with its remainder, and returns the low bits of the quotient.
static unsigned reduce(struct x87_register *x, const struct x87_register *y, bool to_nearest) {
  int gap = scale_of(x) - scale_of(y);
  if (gap < -1) return 0;
  wide divisor = (wide)y->significand << (gap < 0);
  wide quotient = x->significand / divisor, rest = x->significand % divisor;
  for (int left = gap; left > 0; left -= 64) {
    int bits = left < 64 ? left : 64;
    quotient = quotient << bits | (rest << bits) / divisor;
    rest = (rest << bits) % divisor;
  }
  unsigned sign = x->exponent & SIGN;
  if (to_nearest && 2 * rest + (quotient & 1) > divisor) {
    rest = divisor - rest;
    quotient++;
    sign ^= SIGN;
  }
  *x = normalize(rest, scale_of(gap < 0 ? x : y), sign);
  return quotient & 7;
}

// Always finishes in one go, where hardware may ask to be run again.
static void remainder_of_stack(struct x86_state *state, bool to_nearest) {
  struct x87_register *x = &state->x87[state->x87_top], *y = &state->x87[(state->x87_top + 1) % 8];
  unsigned quotient = 0;
  if (is_finite(x) && is_finite(y) && y->significand != 0) {
    quotient = reduce(x, y, to_nearest);
  } else if (!is_finite(x) || !is_infinite(y)) {
    *x = (struct x87_register){INTEGER_BIT | INTEGER_BIT >> 1, SIGN | SPECIAL};  // NaN
  }
  state->x87_status &= ~(C0 | C1 | C2 | C3);
  state->x87_status |= (quotient & 4 ? C0 : 0) | (quotient & 2 ? C3 : 0) | (quotient & 1 ? C1 : 0);
}

void fprem(struct x86_state *) REPLACES(helper_fprem);
void fprem(struct x86_state *state) { remainder_of_stack(state, false); }

void fprem1(struct x86_state *) REPLACES(helper_fprem1);
void fprem1(struct x86_state *state) { remainder_of_stack(state, true); }
