// The few pieces of host code that we add to QEMU's translations, written as TCG operations.
#include "emit.h"

static uintptr_t new_temp(struct machine *m) { return tcg_new_temp(m->tcg, TCG_TYPE_I64, false); }

// result = operand <opcode> constant
static void emit_with(struct machine *m, enum tcg_opcode opcode, uintptr_t result,
                      uintptr_t operand, uint64_t constant) {
  uintptr_t temp = new_temp(m);
  EMIT(m, OP_CONSTANT, temp, constant);
  EMIT(m, opcode, result, operand, temp);
  tcg_free_temp(m->tcg, temp);
}

void emit_store(struct machine *m, size_t state_offset, uint64_t value) {
  uintptr_t temp = new_temp(m);
  EMIT(m, OP_CONSTANT, temp, value);
  EMIT(m, OP_STORE, temp, m->state_temp, state_offset);
  tcg_free_temp(m->tcg, temp);
}

void emit_bulk_repeat(struct machine *m, const struct instruction *instruction) {
  enum { COUNT = 4, MAY_USE_ANY_REGISTER = 0 };
  uintptr_t values[COUNT] = {(uintptr_t)m, instruction->moves, instruction->bulk_size,
                             instruction->encoding.length};
  uintptr_t temps[COUNT];
  for (int i = 0; i < COUNT; i++) {
    temps[i] = new_temp(m);
    EMIT(m, OP_CONSTANT, temps[i], values[i]);
  }
  struct tcg_op *call = EMIT(m, OP_CALL, temps[0], temps[1], temps[2], temps[3],
                             (uintptr_t)repeat_in_bulk, MAY_USE_ANY_REGISTER);
  call->inputs = COUNT;
  for (int i = 0; i < COUNT; i++) tcg_free_temp(m->tcg, temps[i]);
}

// result = *address, of the host
static void emit_host_load(struct machine *m, uintptr_t result, const void *address) {
  EMIT(m, OP_CONSTANT, result, (uintptr_t)address);
  EMIT(m, OP_LOAD, result, result, 0);
}

// `if (clock < *limit) goto label`, where the clock is that at the start of the block. The fuel
// check has already taken the block's size, which is not known yet and so is read from the block.
static void emit_branch_if_before(struct machine *m, const struct block *block,
                                  const int64_t *limit, uintptr_t label) {
  _Static_assert(sizeof block->size == 2, "the mask below");
  uintptr_t clock = new_temp(m), term = new_temp(m);
  emit_host_load(m, clock, &m->sites.clock_at_no_fuel);
  EMIT(m, OP_LOAD, term, m->state_temp, STATE(scratch.fuel));
  EMIT(m, OP_SUBTRACT, clock, clock, term);
  emit_host_load(m, term, &block->size);
  emit_with(m, OP_AND, term, term, UINT16_MAX);
  EMIT(m, OP_SUBTRACT, clock, clock, term);
  emit_host_load(m, term, limit);
  EMIT(m, OP_SUBTRACT, clock, clock, term);
  tcg_branch_if(m->tcg, TCG_LESS, clock - (uintptr_t)m->tcg, 0, label);
  tcg_free_temp(m->tcg, term);
  tcg_free_temp(m->tcg, clock);
}

// Leaves before the block's first instruction, unless it is muted or is the first of the run.
void emit_site_check(struct machine *m, const struct block *block) {
  uintptr_t go_on = tcg_new_label(m->tcg);
  emit_branch_if_before(m, block, &m->sites.shared.muted_until[block->pc % MUTE_ENTRIES], go_on);
  emit_branch_if_before(m, block, &m->sites.after_start, go_on);
  emit_exit(m, block, EXIT_SITE);
  EMIT(m, OP_LABEL, go_on);
}

void emit_note_pc(struct machine *m, uint64_t pc) {
  uintptr_t place = new_temp(m), value = new_temp(m);
  EMIT(m, OP_CONSTANT, place, (uintptr_t)&m->sites.noted_pc);
  EMIT(m, OP_CONSTANT, value, pc);
  EMIT(m, OP_STORE, value, place, 0);
  tcg_free_temp(m->tcg, value);
  tcg_free_temp(m->tcg, place);
}

void emit_exit(struct machine *m, const struct block *block, enum exit exit) {
  EMIT(m, OP_EXIT, (uintptr_t)block << EXIT_BITS | exit);
}

// The backend searches the jump cache, and leaves only if that fails.
void emit_lookup(struct machine *m) { EMIT(m, OP_EXIT, EXIT_LOOKUP); }
