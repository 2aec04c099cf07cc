// Cuts guest code into blocks, and has QEMU translate their instructions one by one.
//
// A block lies within one page, unless it is a single instruction that crosses into the next. An
// instruction that cannot be fetched or is refused is never part of a block: the block ends before
// it, and the attempt to translate the next one is what traps. So every fault is precise.
#include "machine.h"

// Blocks are shared between address spaces, and their flags keep apart the different translations
// of the same code. QEMU's own flags never change in ring 3, so ours take their place.
enum { FLAG_ALONE = 1, FLAG_CHECKS_SHIFT = 1, FLAG_GUARDS_SHIFT = 3, FLAG_VARIANT_SHIFT = 8 };
enum { FLAG_SSE_MAY_TRAP = 0x80 };

enum { MAX_OPERATIONS = 1500, MAX_INSTRUCTIONS = 512 };

// Code that rewrites itself may cost a translation for each instruction, so keep those short.
enum { MAX_INSTRUCTIONS_WHILE_REWRITING = 4 };

static void translate_instruction(struct machine *m, const struct decoder_steps *steps,
                                  struct decoder *decoder) {
  uint64_t pc = decoder->next;
  m->decoded = ++decoder->count;
  struct instruction instruction = screen(m, pc);
  if (instruction.refusal != KEEP_RUNNING) escape(m, instruction.refusal, 0);

  bool site = is_site(m, pc, &instruction);
  if ((instruction.starts_block || site) && decoder->count > 1) escape(m, KEEP_RUNNING, 0);
  if (site) emit_site_check(m, decoder->block);
  if (instruction.needs_plain_flags) make_flags_plain(m);
  steps->start_instruction(decoder, m->cpu);
  if (m->sites.shared.mode == SITES_PAUSE_AND_NOTE) emit_note_pc(m, pc);
  m->instruction = instruction;
  m->raises = false;
  if (instruction.repeats) emit_store(m, offsetof(struct x86_state, scratch.last_repeat), pc);
  if (instruction.bulk_size > 0) emit_bulk_repeat(m, &instruction);
  if (instruction.skipped > 0) {
    decoder->next += instruction.skipped;
    if (instruction.exit != EXIT_LOOKUP) decoder->status = DECODER_FULL;
  } else {
    instruction.translate(m, &m->instruction.encoding);
    release_values(m);
  }

  if (decoder->next - pc > MAX_INSTRUCTION_BYTES) escape(m, STOP_GENERAL_PROTECTION, 0);
  if (m->raises) escape(m, STOP_INVALID_OPCODE, 0);
  if (decoder->count > 1 && page_of(decoder->next - 1) != page_of(pc)) escape(m, KEEP_RUNNING, 0);
  if (instruction.exit >= EXIT_CALL) {
    emit_store(m, offsetof(struct x86_state, scratch.last_length), decoder->next - pc);
    emit_store(m, offsetof(struct x86_state, scratch.last_popped), instruction.popped);
    emit_exit(m, decoder->block, instruction.exit);
  }
}

void translate_block(const struct decoder_steps *, struct decoder *, struct cpu *, struct block *,
                     int) REPLACES(translator_loop);
void translate_block(const struct decoder_steps *steps, struct decoder *decoder, struct cpu *cpu,
                     struct block *block, int limit) {
  struct machine *m = current;
  if (limit > m->decode_limit) limit = m->decode_limit;
  *decoder =
      (struct decoder){.block = block, .first = block->pc, .next = block->pc, .limit = limit};
  m->block = block;
  m->steps = steps;
  m->decoder = decoder;
  m->value_count = 0;
  m->has_mxcsr = false;
  uint32_t flags = block->flags;
  block->flags = m->state->hflags;  // for as long as the decoder reads them
  steps->initialize(decoder, cpu);

  bool guarded = m->watched_accesses != 0 && !(flags & FLAG_ALONE);
  struct guard_temps temps = guarded ? guards_reserve(m) : (struct guard_temps){0};
  struct tcg_op *first = tcg_emit(m->tcg, OP_FENCE);
  while (decoder->status == DECODER_CONTINUES) {
    translate_instruction(m, steps, decoder);
    bool full = decoder->count == limit || m->tcg->ops >= MAX_OPERATIONS ||
                page_of(decoder->next) != page_of(block->pc);
    if (full && decoder->status == DECODER_CONTINUES) decoder->status = DECODER_FULL;
  }
  steps->end_block(decoder, cpu);
  block->size = decoder->next - block->pc;
  block->instructions = decoder->count;
  if (guarded) guards_insert(m, first, temps);
  backend_compile(m, block, first);
  block->flags = flags;
}

// QEMU ends a block through the next three. A checked call or return gets its exit from
// translate_instruction instead, once its length is known.

void end_with_link(struct tcg *, unsigned) REPLACES(tcg_gen_goto_tb);
void end_with_link(struct tcg *tcg, unsigned index) {
  (void)tcg, (void)index;  // the exit that follows says all that the backend needs
}

void end_with_exit(struct tcg *, struct block *, unsigned) REPLACES(tcg_gen_exit_tb);
void end_with_exit(struct tcg *tcg, struct block *linked, unsigned index) {
  (void)tcg;
  struct machine *m = current;
  if (m->instruction.exit >= EXIT_CALL) return;
  if (m->instruction.exit != EXIT_LOOKUP) {
    emit_exit(m, m->block, m->instruction.exit);
  } else if (linked != NULL) {
    emit_exit(m, linked, EXIT_LINK_0 + index);
  } else {
    emit_lookup(m);
  }
}

void end_with_lookup(struct tcg *) REPLACES(tcg_gen_lookup_and_goto_ptr);
void end_with_lookup(struct tcg *tcg) { end_with_exit(tcg, NULL, 0); }

void qemu_raise_exception(void) QEMU(helper_raise_exception);
void qemu_emit_call(struct tcg *, void (*)(void), void *, int, void *) ORIGINAL(tcg_gen_callN);
void emit_call(struct tcg *, void (*)(void), void *, int, void *) REPLACES(tcg_gen_callN);
void emit_call(struct tcg *tcg, void (*helper)(void), void *result, int count, void *arguments) {
  if (helper == qemu_raise_exception) current->raises = true;
  qemu_emit_call(tcg, helper, result, count, arguments);
}

// Unicorn tests after every load and store whether a hook has asked it to stop. We have no hooks.
// It is called from the file that defines it, where wrapping does not reach; so this definition
// takes its place by coming first on the linker's command line.
void emit_stop_check(struct tcg *) QEMU(check_exit_request);
void emit_stop_check(struct tcg *tcg) { (void)tcg; }

// Translates as much as can be, by trying again without the instruction that escaped.
static struct block *translate(struct machine *m, uint64_t pc, uint32_t flags) {
  mxcsr_release(m->state);
  struct block *block = blocks_next(m);
  sigjmp_buf attempt, *outer = m->escape;
  m->escape = &attempt;
  m->decode_limit = m->rewriting ? MAX_INSTRUCTIONS_WHILE_REWRITING : MAX_INSTRUCTIONS;
  if (flags & FLAG_ALONE) m->decode_limit = 1;
  if (sigsetjmp(attempt, false) != 0) {
    if (m->decoded <= 1) {
      m->escape = outer;
      escape(m, m->escaped, 0);
    }
    m->decode_limit = m->decoded - 1;
  }
  m->decoded = 0;
  *block = (struct block){.pc = pc, .flags = flags};
  qemu_forget_operations(m->tcg);
  qemu_decode(m->cpu, block, MAX_INSTRUCTIONS);
  m->escape = outer;
  blocks_add(m, block);
  mmu_protect_code(m, block);
  return block;
}

// Returns the block at `pc`, or escapes with the reason why nothing there can run.
struct block *block_for(struct machine *m, uint64_t pc, bool alone) {
  struct space *space = m->space;
  if (space->sse_may_trap != sse_may_trap(m->state)) {
    space->sse_may_trap = !space->sse_may_trap;
    space_forget_jumps(m);
  }
  if (!alone && space->jumps[jump_index(pc)].pc == pc) return space->blocks[jump_index(pc)];

  uint32_t flags = m->exchange.context.checks << FLAG_CHECKS_SHIFT;
  if (space->sse_may_trap) flags |= FLAG_SSE_MAY_TRAP;
  flags |= alone ? FLAG_ALONE
                 : m->watched_accesses << FLAG_GUARDS_SHIFT | breakpoint_variant(m, pc)
                                                                  << FLAG_VARIANT_SHIFT;
  struct block *block = blocks_find(m, pc, flags);
  if (block == NULL) block = translate(m, pc, flags);
  if (!alone && !breakpoint_within(m, pc, block->size)) space_remember_jump(space, block);
  return block;
}
