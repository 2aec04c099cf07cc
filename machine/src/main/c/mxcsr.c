// The modes, flags and exceptions of SSE.
//
// At its first floating-point instruction in a run, a guest is lent the host's MXCSR. From then on
// the host rounds as the guest asked and gathers its flags, at no cost. The loan ends before
// anything else might compute: at the end of the run, and before each translation.
//
// A guest that unmasks an exception gets no loan, as the host must never trap. It has translations
// of its own, in which each instruction is a trial: it runs masked, and is undone if the flags show
// that it should have trapped.
#include <string.h>
#include <xmmintrin.h>

#include "sse.h"
#include "x87.h"

enum { DENORMALS_ARE_ZERO = 0x40, FLUSH_TO_ZERO = 0x8000 };

// The opcodes that need telling apart here.
enum { RSQRT = 0x52, MULTIPLY = 0x59, CONVERT, SUBTRACT = 0x5c, DIVIDE = 0x5e };
enum { ADD_PAIRS = 0x7c, SUBTRACT_PAIRS, SUBTRACT_AND_ADD = 0xd0 };

static uint32_t host_mxcsr(void) {
  uint32_t mxcsr;
  __asm__ volatile("stmxcsr %0" : "=m"(mxcsr));
  return mxcsr;
}

static void set_host_mxcsr(uint32_t mxcsr) { __asm__ volatile("ldmxcsr %0" : : "m"(mxcsr)); }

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
  if (exponent == special || (exponent == 0 && (mxcsr & DENORMALS_ARE_ZERO))) {
    return (struct real){0};
  }
  uint64_t one = UINT64_C(1) << fraction_bits;
  return real_of(bits % one + (exponent != 0 ? one : 0),
                 (exponent != 0 ? exponent : 1) - special / 2 - fraction_bits,
                 bits >> (8 * bytes - 1));
}

// Whether any lane would be inexact if exponents had no limit. `operands` has the target's lanes,
// then the source's.
static bool loses_digits(const struct sse_form *form, const uint64_t operands[4], uint32_t mxcsr) {
  unsigned opcode = form->opcode;
  bool doubles = form->prefix == PREFIX_OPERAND_16 || form->bytes == 8;
  bool paired = opcode == ADD_PAIRS || opcode == SUBTRACT_PAIRS;
  int bytes = doubles ? 8 : 4, digits = doubles && opcode != CONVERT ? 53 : 24;
  for (int i = 0; i < form->bytes / bytes; i++) {
    struct real x = lane_of(operands, bytes, paired ? 2 * i : i, mxcsr);
    struct real y = lane_of(operands, bytes, paired ? 2 * i + 1 : 16 / bytes + i, mxcsr);
    if (y.significand == 0) continue;
    bool subtracts = opcode == SUBTRACT || opcode == SUBTRACT_PAIRS ||
                     (opcode == SUBTRACT_AND_ADD && i % 2 == 0);
    struct real result = opcode == CONVERT    ? y
                         : opcode == MULTIPLY ? real_multiply(x, y)
                         : opcode == DIVIDE   ? real_divide(x, y)
                                              : real_add(x, subtracts ? real_negate(y) : y);
    if (result.significand << digits != 0) return true;
  }
  return false;
}

static unsigned unmasked_in(uint32_t mxcsr) { return ~mxcsr >> MXCSR_MASKS_SHIFT & EXCEPTIONS; }

// The flags that a trap leaves, from those that the masked operation raised.
static unsigned flags_at_trap(unsigned raised, const struct sse_form *form,
                              const uint64_t operands[4], uint32_t mxcsr) {
  enum { OUT_OF_RANGE = OVERFLOW | UNDERFLOW };
  unsigned unmasked = unmasked_in(mxcsr);
  if (raised & unmasked & OPERAND_EXCEPTIONS) return raised & OPERAND_EXCEPTIONS;
  // Being out of range makes a result inexact only where that exception is masked.
  bool exact = (raised & unmasked & OUT_OF_RANGE) && !(raised & ~unmasked & OUT_OF_RANGE) &&
               !loses_digits(form, operands, mxcsr);
  return exact ? raised & ~INEXACT : raised;
}

// An unmasked underflow is raised even by an exact result, and flushing to zero does the same.
void mxcsr_begin_trial(struct machine *m) {
  uint32_t mxcsr = m->state->mxcsr;
  m->state->scratch.host_mxcsr = host_mxcsr();
  set_host_mxcsr((mxcsr & ~EXCEPTIONS) | MXCSR_MASKS |
                 (unmasked_in(mxcsr) & UNDERFLOW ? FLUSH_TO_ZERO : 0));
}

void mxcsr_end_trial(const struct sse_form *form, uint64_t *target, uint64_t old_low,
                     uint64_t old_high, uint64_t source_low, uint64_t source_high) {
  struct x86_state *state = current->state;
  unsigned raised = host_mxcsr() & EXCEPTIONS;
  set_host_mxcsr(state->scratch.host_mxcsr);
  if (!(raised & unmasked_in(state->mxcsr))) {
    state->mxcsr |= raised;
    return;
  }
  uint64_t operands[4] = {old_low, old_high, source_low, source_high};
  memcpy(target, operands, 2 * sizeof *target);
  state->mxcsr |= flags_at_trap(raised, form, operands, state->mxcsr);
  escape(current, STOP_SIMD_FLOATING_POINT, IN_BLOCK);
}

// rcp and rsqrt need only be right to 12 bits, and vendors differ in the rest. Ours are as good as
// a division. As on hardware, they ignore MXCSR and take denormals for zeros.
void approximate(const struct sse_form *form, uint64_t *target, uint64_t low, uint64_t high) {
  __m128 x, result = _mm_set1_ps(1);
  memcpy(&x, (uint64_t[]){low, high}, sizeof x);
  uint32_t saved = host_mxcsr();
  set_host_mxcsr(MXCSR_MASKS | DENORMALS_ARE_ZERO | FLUSH_TO_ZERO);
  if (form->opcode == RSQRT) __asm__ volatile("sqrtps %0, %0" : "+x"(x));
  __asm__ volatile("divps %1, %0" : "+x"(result) : "x"(x));
  set_host_mxcsr(saved);
  memcpy(target, &result, form->bytes);
}
