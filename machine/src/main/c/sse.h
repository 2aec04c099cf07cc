// MMX, SSE, SSE2 and SSE3. We translate all of their instructions ourselves.
//
// QEMU's own set no flags in MXCSR, check no alignment, and leave half of their work behind when
// they fault. Here sse.c turns moves and logic into TCG operations. Everything else becomes a call
// of the same instruction on the host, whose every bit the architecture fixes.
#ifndef CAPVM_SSE_H
#define CAPVM_SSE_H

#include "machine.h"

// Where an operand is encoded, and what it can be.
enum sse_operand {
  NO_OPERAND,
  XMM,  // these three are in the reg field
  MMX,
  INTEGER,
  XMM_OR_MEMORY,  // the rest are in the r/m field
  MMX_OR_MEMORY,
  INTEGER_OR_MEMORY,
  ONLY_XMM,
  ONLY_MMX,
  ONLY_MEMORY,
};

// An operand is handled as two halves of 64 bits. One of fewer than 16 bytes is extended with
// zeros.
enum sse_action {
  SSE_MOVE,
  SSE_MOVE_INTO_LOW,  // these four leave the rest of the target as it is
  SSE_LOW_TO_HIGH,
  SSE_HIGH_TO_LOW,
  SSE_INSERT_WORD,
  SSE_EXTRACT_WORD,
  SSE_AND,
  SSE_AND_NOT,
  SSE_OR,
  SSE_XOR,
  SSE_ADD_HALVES,
  SSE_SUBTRACT_HALVES,
  SSE_CALL,          // the function needs no MXCSR, and cannot fault
  SSE_FLOATING,      // it needs both
  SSE_SET_FLAGS,     // the same, and it returns the arithmetic flags
  SSE_MASKED_STORE,  // to where RDI points
  SSE_EMPTY,         // emms
};

enum sse_trait {
  HAS_IMMEDIATE = 1,
  UNALIGNED = 2,  // its 16 bytes of memory may lie anywhere
  ONLY_32 = 4,    // these two are the forms without and with REX.W
  ONLY_64 = 8,
  BY_REG_FIELD = 0x10,  // `variant` must be the reg field; the source is the immediate
  BY_IMMEDIATE = 0x20,  // `variant` must be the low three bits of the immediate
};

// Works on the register at `target`, or returns the result if that is an integer. The last argument
// is the immediate for SSE_CALL, and the address of the x86_state otherwise.
typedef uint64_t sse_function(uint64_t *target, uint64_t low, uint64_t high, uintptr_t extra);

struct sse_form {
  uint8_t prefix, opcode;
  uint8_t target, source;  // enum sse_operand
  uint8_t bytes;           // of the source
  uint8_t action, traits, variant;
  sse_function *function;
};

// sse_forms.c. Reads the rest of the instruction. Returns NULL if the encoding is none.
const struct sse_form *sse_form_of(struct encoding *, unsigned *immediate);

// The operations that can overflow or underflow, by which operands meet in each lane.
enum lane_operation {
  LANES_NONE,
  LANES_ADD,
  LANES_SUBTRACT,
  LANES_MULTIPLY,
  LANES_DIVIDE,
  LANES_NARROW,
  LANES_SUBTRACT_AND_ADD,
  LANES_ADD_PAIRS,
  LANES_SUBTRACT_PAIRS,
};

struct floating_operation {
  sse_function *function;
  enum lane_operation operation;
  int lane_bytes, lanes;
};

// mxcsr.c. Runs an operation at a time when the host's MXCSR is not the guest's.
uint64_t mxcsr_run(uint64_t *target, uint64_t low, uint64_t high, struct x86_state *,
                   const struct floating_operation *);

enum {
  MXCSR_DENORMALS_ARE_ZERO = 0x40,
  MXCSR_MASKS_SHIFT = 7,
  MXCSR_MASKS = 0x3f << MXCSR_MASKS_SHIFT,
  MXCSR_FLUSH_TO_ZERO = 0x8000,
};

static inline uint32_t host_mxcsr(void) {
  uint32_t mxcsr;
  __asm__ volatile("stmxcsr %0" : "=m"(mxcsr));
  return mxcsr;
}

static inline void set_host_mxcsr(uint32_t mxcsr) { __asm__ volatile("ldmxcsr %0" : : "m"(mxcsr)); }

#endif
