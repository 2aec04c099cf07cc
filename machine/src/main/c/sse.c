// Translates MMX and SSE instructions.
//
// Each loads all of its source before it changes anything, so a fault leaves no trace.
#include "sse.h"

#include "emit.h"

// Any access to this address is a protection fault, since it is not canonical.
#define FORBIDDEN_ADDRESS (UINT64_C(1) << 62)

struct operand {
  enum { NOWHERE, IN_XMM, IN_MMX, IN_INTEGER, IN_MEMORY } place;
  unsigned number;
  size_t offset;  // of an XMM or MMX register in the x86_state
};

struct halves {
  value low, high;
};

struct translation {
  struct machine *machine;
  const struct encoding *encoding;
  const struct sse_form *form;
  unsigned immediate;
  struct operand target, source;
};

static struct operand operand_of(enum sse_operand kind, const struct encoding *e) {
  bool in_reg_field = kind <= INTEGER;
  unsigned number = in_reg_field ? e->reg : e->rm;
  if (kind == NO_OPERAND) return (struct operand){.place = NOWHERE};
  if (!in_reg_field && e->has_memory) return (struct operand){.place = IN_MEMORY};
  if (kind == INTEGER || kind == INTEGER_OR_MEMORY) return (struct operand){IN_INTEGER, number, 0};
  if (kind == MMX || kind == MMX_OR_MEMORY || kind == ONLY_MMX) {
    return (struct operand){IN_MMX, number, STATE(x87) + number % 8 * sizeof(struct x87_register)};
  }
  return (struct operand){IN_XMM, number, STATE(xmm) + number * sizeof(struct vector)};
}

static uint64_t mask_of(int bytes) {
  return bytes >= 8 ? UINT64_MAX : (UINT64_C(1) << 8 * bytes) - 1;
}

// A branch in the middle of an instruction would cost TCG its registers. So a misaligned address is
// swapped for one that faults.
static value memory_address(const struct translation *t) {
  struct machine *m = t->machine;
  value address = linear_address(m, t->encoding, operand_offset(m, t->encoding));
  if (t->form->bytes != 16 || (t->form->traits & UNALIGNED)) return address;
  return choose(m, combine_with(m, OP_AND, address, 15), TCG_EQUAL, 0, address,
                constant(m, FORBIDDEN_ADDRESS));
}

static struct halves load_source(const struct translation *t) {
  struct machine *m = t->machine;
  int bytes = t->form->bytes;
  struct halves source = {constant(m, t->immediate), constant(m, 0)};
  if (t->source.place == IN_MEMORY) {
    value address = memory_address(t);
    source.low = guest_load(m, address, bytes < 8 ? bytes : 8);
    if (bytes == 16) source.high = guest_load(m, combine_with(m, OP_ADD, address, 8), 8);
  } else if (t->source.place != NOWHERE) {
    size_t offset = t->source.offset + (t->form->action == SSE_HIGH_TO_LOW ? 8 : 0);
    value low =
        t->source.place == IN_INTEGER ? register_value(m, t->source.number) : state_word(m, offset);
    source.low = combine_with(m, OP_AND, low, mask_of(bytes));
    if (bytes == 16) source.high = state_word(m, offset + 8);
  }
  return source;
}

static void check_both_pages(struct machine *m, uint64_t address) {
  if (page_of(address) != page_of(address + 15)) guest_span(m, address, 16, ACCESS_WRITE);
}

// Sixteen bytes take two stores, and the second must not fault once the first is done. Checking
// for that is left to blocks of a single instruction. In any other, a store that crosses into
// another page goes to the address that makes its instruction start over in such a block.
static value address_for_two_stores(const struct translation *t, value address) {
  struct machine *m = t->machine;
  if (!(t->form->traits & UNALIGNED)) return address;
  if (m->alone) {
    CALL(m, CALL_MAY_FAULT, check_both_pages, constant(m, (uintptr_t)m), address);
    return address;
  }
  return choose(m, combine_with(m, OP_AND, address, PAGE_BYTES - 1), TCG_BELOW, PAGE_BYTES - 15,
                address, constant(m, GUARD_ADDRESS));
}

static void store_to_memory(const struct translation *t, struct halves source) {
  struct machine *m = t->machine;
  value address = memory_address(t);
  if (t->form->bytes < 16) {
    guest_store(m, address, t->form->bytes, source.low);
  } else {
    guest_store(m, address_for_two_stores(t, address), 8, source.low);
    guest_store(m, combine_with(m, OP_ADD, address, 8), 8, source.high);
  }
}

static void set_target(const struct translation *t, struct halves result) {
  struct machine *m = t->machine;
  if (t->target.place == IN_INTEGER) {
    set_register(m, t->target.number, result.low);
    return;
  }
  set_state_word(m, t->target.offset, result.low);
  if (t->target.place == IN_XMM) set_state_word(m, t->target.offset + 8, result.high);
}

// Replaces some bytes of the target. Whole halves are written, so that later loads need not wait.
static void insert(const struct translation *t, value part, int at_byte, int bytes) {
  struct machine *m = t->machine;
  size_t offset = t->target.offset + at_byte / 8 * 8;
  int shift = at_byte % 8 * 8;
  value kept = combine_with(m, OP_AND, state_word(m, offset), ~(mask_of(bytes) << shift));
  set_state_word(m, offset, combine(m, OP_OR, kept, combine_with(m, OP_SHIFT_LEFT, part, shift)));
}

static void combine_halves(const struct translation *t, enum tcg_opcode opcode, bool inverts_target,
                           struct halves source) {
  struct machine *m = t->machine;
  for (int half = 0; half < (t->target.place == IN_XMM ? 2 : 1); half++) {
    size_t offset = t->target.offset + 8 * half;
    value other = half == 0 ? source.low : source.high;
    // TCG sees through `x ^ x`, the usual way to get a zero, only if it is one value.
    bool same = t->source.place == t->target.place && t->source.offset == t->target.offset;
    value own = same ? other : state_word(m, offset);
    if (inverts_target) own = combine_with(m, OP_XOR, own, UINT64_MAX);
    set_state_word(m, offset, combine(m, opcode, own, other));
  }
}

static void call_function(const struct translation *t, struct halves source) {
  struct machine *m = t->machine;
  bool floating = t->form->action != SSE_CALL;
  size_t offset = t->target.place == IN_INTEGER ? STATE(xmm_temporary) : t->target.offset;
  value target = combine_with(m, OP_ADD, m->state_temp, offset);
  value result =
      CALL(m, floating ? CALL_MAY_FAULT : CALL_IGNORES_REGISTERS, t->form->function, target,
           source.low, source.high, floating ? m->state_temp : constant(m, t->immediate));
  if (t->target.place == IN_INTEGER) set_register(m, t->target.number, result);
  if (t->form->action == SSE_SET_FLAGS) {
    make_flags_plain(m);
    set_register(m, FLAGS_SOURCE, result);
  }
}

// Only the bytes from the first to the last that are selected need to be writable.
static void store_masked(struct machine *m, uint64_t address, const uint8_t *data,
                         uint64_t low_mask, uint64_t high_mask) {
  unsigned selected = 0;
  for (int i = 0; i < 16; i++)
    selected |= ((i < 8 ? low_mask : high_mask) >> (i % 8 * 8 + 7) & 1) << i;
  if (selected == 0) return;
  int first = __builtin_ctz(selected), bytes = 32 - __builtin_clz(selected) - first;
  struct span span = guest_span(m, address + first, bytes, ACCESS_WRITE);
  uint8_t merged[16];
  span_read(span, merged, bytes);
  for (int i = 0; i < bytes; i++) {
    if (selected >> (first + i) & 1) merged[i] = data[first + i];
  }
  span_write(span, merged, bytes);
}

static void translate_action(const struct translation *t, struct halves source) {
  struct machine *m = t->machine;
  bool narrow = t->target.place == IN_MMX || t->source.place == IN_MMX;
  unsigned word = t->immediate % (narrow ? 4 : 8);
  // clang-format off
  switch ((enum sse_action)t->form->action) {
    case SSE_MOVE: set_target(t, source); break;
    case SSE_MOVE_INTO_LOW: case SSE_HIGH_TO_LOW: insert(t, source.low, 0, t->form->bytes); break;
    case SSE_LOW_TO_HIGH: insert(t, source.low, 8, 8); break;
    case SSE_INSERT_WORD: insert(t, source.low, 2 * word, 2); break;
    case SSE_AND: combine_halves(t, OP_AND, false, source); break;
    case SSE_AND_NOT: combine_halves(t, OP_AND, true, source); break;
    case SSE_OR: combine_halves(t, OP_OR, false, source); break;
    case SSE_XOR: combine_halves(t, OP_XOR, false, source); break;
    case SSE_ADD_HALVES: combine_halves(t, OP_ADD, false, source); break;
    case SSE_SUBTRACT_HALVES: combine_halves(t, OP_SUBTRACT, false, source); break;
    case SSE_CALL: case SSE_FLOATING: case SSE_SET_FLAGS: call_function(t, source); break;
    case SSE_EMPTY: break;
    case SSE_EXTRACT_WORD: {
      value half = word < 4 ? source.low : source.high;
      value shifted = combine_with(m, OP_SHIFT_RIGHT, half, word % 4 * 16);
      set_register(m, t->target.number, combine_with(m, OP_AND, shifted, UINT16_MAX));
      break;
    }
    case SSE_MASKED_STORE:
      CALL(m, CALL_MAY_FAULT, store_masked, constant(m, (uintptr_t)m),
           linear_address(m, t->encoding, register_value(m, RDI)),
           combine_with(m, OP_ADD, m->state_temp, t->target.offset), source.low, source.high);
      break;
  }
  // clang-format on
}

// The MMX registers are the significands of the x87's. Using any of them resets TOP and marks all
// as in use, and emms marks all as empty.
static void enter_mmx(struct machine *m, bool empties) {
  EMIT(m, OP_STORE_32, constant(m, 0), m->state_temp, STATE(x87_top));
  set_state_word(m, STATE(x87_empty), constant(m, empties ? 0x0101010101010101 : 0));
}

void translate_sse(struct machine *m, struct encoding *e) {
  struct translation t = {.machine = m, .encoding = e};
  t.form = sse_form_of(e, &t.immediate);
  if (t.form == NULL) escape(m, STOP_INVALID_OPCODE, 0);
  m->decoder->next = e->pc + e->length;
  t.target = operand_of(t.form->target, e);
  t.source = operand_of(t.form->source, e);

  bool uses_mmx =
      t.target.place == IN_MMX || t.source.place == IN_MMX || t.form->action == SSE_EMPTY;
  if (uses_mmx) CALL(m, CALL_MAY_FAULT, x87_wait, constant(m, (uintptr_t)m));
  struct halves source = load_source(&t);
  // The switch to MMX comes after any page fault, but before a floating-point exception.
  bool stores = t.target.place == IN_MEMORY || t.form->action == SSE_MASKED_STORE;
  if (uses_mmx && !stores) enter_mmx(m, t.form->action == SSE_EMPTY);
  if (t.target.place == IN_MEMORY) {
    store_to_memory(&t, source);
  } else {
    translate_action(&t, source);
  }
  if (uses_mmx && stores) enter_mmx(m, false);
  // To the x87, a register that MMX has written is a NaN.
  if (t.target.place == IN_MMX && !stores) {
    set_state_word(m, t.target.offset + 8, constant(m, UINT16_MAX));
  }
}
