// Runs single x87 instructions on the host's FPU, under the guest's control word.
//
// An unmasked exception does not trap here. It would be raised by the next instruction that waits,
// and is cleared before there is one. So the host also supplies what such an exception leaves.
#include "x87.h"

// Returns the host's own control word.
static inline uint16_t enter(const struct x87_operands *in, int inputs) {
  // Clearing is slow, and there is no need while the guest has the same flags set anyway. The emms
  // puts TOP at 0, where it then stays between instructions.
  if (*in->host_flags & ~in->status) __asm__ volatile("fnclex; emms");
  uint16_t own, control = in->control;
  __asm__ volatile("fnstcw %0" : "=m"(own));
  if (control != own) __asm__ volatile("fldcw %0" : : "m"(control));
  if (inputs > 1) __asm__ volatile("fldt %0" : : "m"(in->y));
  if (inputs > 0) __asm__ volatile("fldt %0" : : "m"(in->x));
  return own;
}

// Reads the two parts as they were written, since a wider load would have to wait for the cache.
static inline struct x87_register pop_host(void) {
  volatile struct x87_register popped;
  __asm__ volatile("fstpt %0" : "=m"(popped));
  return (struct x87_register){popped.significand, popped.exponent};
}

static inline struct x87_result leave(const struct x87_operands *in, uint16_t own, int outputs) {
  uint16_t status;
  __asm__ volatile("fnstsw %0" : "=a"(status));
  if (status & ERROR_SUMMARY) __asm__ volatile("fnclex");
  *in->host_flags = status & EXCEPTIONS;
  // An exception may have kept the instruction from pushing or popping.
  int depth = -(status >> TOP_SHIFT) & 7;
  struct x87_register top = {0}, below = {0};
  if (outputs > 0 && depth-- > 0) top = pop_host();
  if (outputs > 1 && depth-- > 0) below = pop_host();
  while (depth-- > 0) __asm__ volatile("fstp %st(0)");
  if (in->control != own) __asm__ volatile("fldcw %0" : : "m"(own));
  return (struct x87_result){status & (EXCEPTIONS | CONDITIONS), top, below};
}

#define DEFINE_HOST_FUNCTION(name, inputs, outputs, text)        \
  struct x87_result host_##name(const struct x87_operands *in) { \
    uint16_t own = enter(in, inputs);                            \
    __asm__ volatile(text : : "r"(in->memory) : "memory");       \
    return leave(in, own, outputs);                              \
  }

HOST_FUNCTIONS(DEFINE_HOST_FUNCTION)
