// The modes, flags and exceptions of SSE.
//
// At its first floating-point instruction in a run, a guest is lent the host's MXCSR. From then on
// the host rounds as the guest asked and gathers its flags, at no cost. The loan ends before
// anything else might compute: at the end of the run, and before each translation.
//
// A guest that unmasks an exception gets no loan, as the host must never trap. Each of its
// instructions runs masked, and is undone if the flags show that it should have trapped.
#include <string.h>

#include "sse.h"
#include "x87.h"

uint32_t mxcsr_of(const struct x86_state *state) {
  return state->scratch.mxcsr_lent ? host_mxcsr() : state->mxcsr;
}

void mxcsr_release(struct x86_state *state) {
  if (!state->scratch.mxcsr_lent) return;
  state->mxcsr = host_mxcsr();
  state->scratch.mxcsr_lent = false;
  set_host_mxcsr(state->scratch.host_mxcsr);
}

// A lane as a real number. Infinities and NaNs come out as zero, since they give exact results too.
static struct real lane_of(const uint64_t *halves, int bytes, int lane, uint32_t mxcsr) {
  uint64_t bits = 0;
  memcpy(&bits, (const uint8_t *)halves + lane * bytes, bytes);
  int fraction_bits = bytes == 4 ? 23 : 52, special = bytes == 4 ? 0xff : 0x7ff;
  int exponent = bits >> fraction_bits & special;
  if (exponent == special || (exponent == 0 && (mxcsr & MXCSR_DENORMALS_ARE_ZERO))) {
    return (struct real){0};
  }
  uint64_t one = UINT64_C(1) << fraction_bits;
  return real_of(bits % one + (exponent != 0 ? one : 0),
                 (exponent != 0 ? exponent : 1) - special / 2 - fraction_bits,
                 bits >> (8 * bytes - 1));
}

// Whether any lane would be inexact if exponents had no limit. `operands` has the target's lanes,
// then the source's.
static bool loses_digits(const struct floating_operation *op, const uint64_t operands[4],
                         uint32_t mxcsr) {
  int bytes = op->lane_bytes;
  enum lane_operation operation = op->operation;
  bool paired = operation == LANES_ADD_PAIRS || operation == LANES_SUBTRACT_PAIRS;
  for (int i = 0; i < op->lanes; i++) {
    struct real x = lane_of(operands, bytes, paired ? 2 * i : i, mxcsr);
    struct real y = lane_of(operands, bytes, paired ? 2 * i + 1 : 16 / bytes + i, mxcsr);
    if (y.significand == 0) continue;
    bool subtracts = operation == LANES_SUBTRACT || operation == LANES_SUBTRACT_PAIRS ||
                     (operation == LANES_SUBTRACT_AND_ADD && i % 2 == 0);
    struct real result = operation == LANES_NARROW     ? y
                         : operation == LANES_MULTIPLY ? real_multiply(x, y)
                         : operation == LANES_DIVIDE   ? real_divide(x, y)
                                                     : real_add(x, subtracts ? real_negate(y) : y);
    int digits = bytes == 4 || operation == LANES_NARROW ? 24 : 53;
    if (result.significand << digits != 0) return true;
  }
  return false;
}

// The flags that a trap leaves, from those that the masked operation raised.
static unsigned flags_at_trap(unsigned raised, unsigned unmasked,
                              const struct floating_operation *op, const uint64_t operands[4],
                              uint32_t mxcsr) {
  enum { OUT_OF_RANGE = OVERFLOW | UNDERFLOW };
  if (raised & unmasked & OPERAND_EXCEPTIONS) return raised & OPERAND_EXCEPTIONS;
  // Being out of range makes a result inexact only where that exception is masked.
  bool exact = (raised & unmasked & OUT_OF_RANGE) && !(raised & ~unmasked & OUT_OF_RANGE) &&
               !loses_digits(op, operands, mxcsr);
  return exact ? raised & ~INEXACT : raised;
}

uint64_t mxcsr_run(uint64_t *target, uint64_t low, uint64_t high, struct x86_state *state,
                   const struct floating_operation *op) {
  uint32_t mxcsr = state->mxcsr, own = host_mxcsr();
  unsigned unmasked = ~mxcsr >> MXCSR_MASKS_SHIFT & EXCEPTIONS;
  if (unmasked == 0) {
    state->scratch.host_mxcsr = own;
    state->scratch.mxcsr_lent = true;
    set_host_mxcsr(mxcsr);
    return op->function(target, low, high, 0);
  }

  // An unmasked underflow is raised even by an exact result, and flushing to zero does the same.
  uint64_t operands[4] = {target[0], target[1], low, high};
  set_host_mxcsr((mxcsr & ~EXCEPTIONS) | MXCSR_MASKS |
                 (unmasked & UNDERFLOW ? MXCSR_FLUSH_TO_ZERO : 0));
  uint64_t result = op->function(target, low, high, 0);
  unsigned raised = host_mxcsr() & EXCEPTIONS;
  set_host_mxcsr(own);
  if (!(raised & unmasked)) {
    state->mxcsr |= raised;
    return result;
  }
  memcpy(target, operands, 2 * sizeof *target);
  state->mxcsr |= flags_at_trap(raised, unmasked, op, operands, mxcsr);
  escape(current, STOP_SIMD_FLOATING_POINT, IN_BLOCK);
}
