// Runs single x87 instructions on the host's FPU, under the guest's control word.
//
// An unmasked exception does not trap here. It would be raised by the next instruction that waits,
// and is cleared before there is one. So the host also supplies what such an exception leaves.
#include "x87.h"

struct host_fpu {
  uint16_t control, status;
};

static inline uint16_t host_status(void) {
  uint16_t status;
  __asm__ volatile("fnstsw %0" : "=a"(status));
  return status;
}

static inline struct host_fpu enter(const struct x87_operands *in, int inputs) {
  struct host_fpu before = {.status = host_status()};
  __asm__ volatile("fnstcw %0" : "=m"(before.control));
  // Clearing is slow, and there is no need while the guest has the same flags set anyway.
  if (before.status & ~in->status & (EXCEPTIONS | STACK_FAULT)) __asm__ volatile("fnclex");
  uint16_t control = in->control;
  if (control != before.control) __asm__ volatile("fldcw %0" : : "m"(control));
  if (inputs > 1) __asm__ volatile("fldt %0" : : "m"(in->y));
  if (inputs > 0) __asm__ volatile("fldt %0" : : "m"(in->x));
  return before;
}

static inline struct x87_result leave(const struct x87_operands *in, struct host_fpu before,
                                      int outputs) {
  struct x87_result result = {.status = host_status()};
  if (result.status & ERROR_SUMMARY) __asm__ volatile("fnclex");
  // An exception may have kept the instruction from pushing or popping.
  int depth = ((before.status >> TOP_SHIFT) - (result.status >> TOP_SHIFT)) & 7;
  if (outputs > 0 && depth-- > 0) __asm__ volatile("fstpt %0" : "+m"(result.top));
  if (outputs > 1 && depth-- > 0) __asm__ volatile("fstpt %0" : "+m"(result.below));
  while (depth-- > 0) __asm__ volatile("fstp %st(0)");
  if (in->control != before.control) __asm__ volatile("fldcw %0" : : "m"(before.control));
  result.status &= EXCEPTIONS | CONDITIONS;
  return result;
}

#define DEFINE_HOST_FUNCTION(name, inputs, outputs, text)        \
  struct x87_result host_##name(const struct x87_operands *in) { \
    struct host_fpu before = enter(in, inputs);                  \
    __asm__ volatile(text : : "r"(in->memory) : "memory");       \
    return leave(in, before, outputs);                           \
  }

HOST_FUNCTIONS(DEFINE_HOST_FUNCTION)
