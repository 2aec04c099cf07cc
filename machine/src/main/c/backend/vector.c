// Runs one of the guest's MMX or SSE instructions as that same instruction on the host.
//
// The guest's vector registers stay in the state. The target is loaded into the host's register 0
// and the source into register 1, of whichever kind; an integer operand goes through RAX.
#include "../sse.h"
#include "backend.h"

enum {
  X_MOVQ_TO_XMM = REPEAT | ESCAPE | 0x7e,
  X_MOVQ_FROM_XMM = HALF | ESCAPE | 0xd6,
  X_MOVHPS_TO_XMM = ESCAPE | 0x16,
  X_MOVLHPS = ESCAPE | 0x16,
  X_MOVUPS_FROM_XMM = ESCAPE | 0x11,
  X_MOVQ_TO_MMX = ESCAPE | 0x6f,
  X_MOVQ_FROM_MMX = ESCAPE | 0x7f,
  X_MOVQ_FROM_INTEGER = WIDE | ESCAPE | 0x6e,  // to MMX, or with HALF to XMM
  X_EMMS = ESCAPE | 0x77,
  X_STATE_GROUP = ESCAPE | 0xae,
  X_LDMXCSR = 2,
  X_STMXCSR = 3,
  X_LAHF = 0x9f,
};

enum { TARGET, SOURCE, SOURCE_HIGH };

// mxcsr.c explains the loan.
static void generate_loan(struct backend *b) {
  x_encode(&b->hot, 0x80, X_CMP, IN_STATE(scratch.mxcsr_lent));
  put_8(&b->hot, false);
  x_jump(&b->hot, X_JCC + IF_EQUAL, b->cold.next);
  x_encode(&b->cold, X_STATE_GROUP, X_STMXCSR, IN_STATE(scratch.host_mxcsr));
  x_encode(&b->cold, X_STATE_GROUP, X_LDMXCSR, IN_STATE(mxcsr));
  x_store_constant(&b->cold, BITS_8, IN_STATE(scratch.mxcsr_lent), true);
  x_jump(&b->cold, X_JMP, b->hot.next);
}

// Moves write a register by halves. A load of both at once would have to wait until those stores
// had reached the cache, so each half is loaded by itself.
static void load_register(struct assembler *a, int reg, struct sse_place place, bool whole) {
  struct operand low = at(STATE_REGISTER, place.offset),
                 high = at(STATE_REGISTER, place.offset + 8);
  if (place.kind == IN_MMX) x_encode(a, X_MOVQ_TO_MMX, reg, low);
  if (place.kind == IN_XMM) x_encode(a, X_MOVQ_TO_XMM, reg, low);
  if (place.kind == IN_XMM && whole) x_encode(a, X_MOVHPS_TO_XMM, reg, high);
}

static void load_values(struct backend *b, const struct node *n, enum sse_operand source) {
  struct assembler *a = &b->hot;
  if (source == INTEGER_OR_MEMORY) {
    copy_to(b, RAX, n->operands[0]);
    return;
  }
  unsigned move = X_MOVQ_FROM_INTEGER | (source == MMX_OR_MEMORY ? 0 : HALF);
  x_encode(a, move, SOURCE, operand_of(b, n->operands[0]));
  if (n->operands[1] == 0) return;
  x_encode(a, move, SOURCE_HIGH, operand_of(b, n->operands[1]));
  x_encode(a, X_MOVLHPS, SOURCE, direct(SOURCE_HIGH));
}

static void generate_instruction(struct assembler *a, const struct sse_instruction *instruction) {
  const struct sse_form *form = instruction->form;
  unsigned opcode = ESCAPE | form->opcode | (instruction->wide ? WIDE : 0);
  if (form->prefix != 0) put_8(a, form->prefix);
  if (form->reg_fields != 0) {
    x_encode(a, opcode, instruction->reg_field, direct(TARGET));
  } else {
    x_encode(a, opcode, TARGET, direct(form->source == INTEGER_OR_MEMORY ? RAX : SOURCE));
  }
  if (form->traits & HAS_IMMEDIATE) put_8(a, instruction->immediate);
}

void generate_sse(struct backend *b) {
  _Static_assert((int)TARGET == RAX, "an integer result is found there");
  const struct node *n = &b->nodes[b->now];
  const struct sse_instruction *instruction = (const struct sse_instruction *)n->constant;
  const struct sse_form *form = instruction->form;
  struct sse_place target = instruction->target;
  struct assembler *a = &b->hot;
  bool whole = form->bytes == 16 || (form->traits & WHOLE_TARGET);

  if (instruction->borrows_mxcsr) generate_loan(b);
  load_register(a, TARGET, target, whole);
  load_register(a, SOURCE, instruction->source, form->bytes == 16);
  if (n->operands[0] != 0) load_values(b, n, form->source);
  generate_instruction(a, instruction);

  struct operand home = at(STATE_REGISTER, target.offset);
  if (form->action == SSE_SET_FLAGS) {
    put_8(a, X_LAHF);
  } else if (target.kind == IN_XMM) {
    x_encode(a, whole ? X_MOVUPS_FROM_XMM : X_MOVQ_FROM_XMM, TARGET, home);
  } else if (target.kind == IN_MMX) {
    x_encode(a, X_MOVQ_FROM_MMX, TARGET, home);
  }
  // The host's x87 is expected to be empty.
  if (target.kind == IN_MMX || instruction->source.kind == IN_MMX ||
      form->source == MMX_OR_MEMORY) {
    x_encode_short(a, X_EMMS, 0);
  }
  if (n->last_use != 0) x_move(a, result_register(b, 0), direct(RAX));
}
