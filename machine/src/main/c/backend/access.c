// The guest's loads and stores: the look-up in the TLB, and the way back from one that faults.
//
// Accesses that lie close together, such as a run of pushes or the fields of a structure, share one
// look-up, their PAGE. That never faults: it gives 0 if it misses or if they straddle two pages,
// and each access then looks for itself.
//
// Nothing is saved before an access. Its slow path has a record of where each variable is at that
// moment, and only a fault reads it.
#include "backend.h"

// This comes just before a slow path's call. Before it in turn are the places: that of a store's
// value, then those of the variables in `unsaved`. A place is a register, or this and 32 bits.
enum { CONSTANT_PLACE = REGISTERS };

struct __attribute__((packed)) record {
  uint64_t pc;
  uint16_t bytes_not_run;  // of the block, from `pc` on
  uint8_t cc_op;
  uint8_t width : 2, writes : 1, guarded : 1;
  uint8_t stop;  // KEEP_RUNNING, unless this is no access but a REQUIRE that has failed
  uint8_t place_bytes;
  uint32_t unsaved;  // a bit for each variable
};

// What a slow path does between its record and the return address: `lea rcx, [address]; call`.
enum { LEA_BYTES = 8, CALL_BYTES = 5 };

// The stack, as the routine of a missed access leaves it.
struct missed_access {
  uint64_t regs[REGISTERS];
  uint64_t address;
  const uint8_t *return_address;
};

static int32_t tlb_offset(int mmu_mode) {
  return mmu_mode == MMU_GUARDED ? offsetof(struct space, guarded_tlb) - offsetof(struct space, tlb)
                                 : 0;
}

struct operand tlb_entry_to_host(int mmu_mode) {
  return indexed(TLB_REGISTER, RAX, 0, tlb_offset(mmu_mode) + offsetof(struct tlb_entry, to_host));
}

// Leaves the entry's offset in RAX, and the host's flags equal if it allows all the bytes. The last
// byte's page is compared with the first byte's entry, so an access that crosses pages misses.
void generate_tlb_check(struct assembler *a, int mmu_mode, enum access access, struct operand first,
                        int bytes) {
  int32_t mask = (int)sizeof(struct tlb) * (mmu_mode - 1 - MMU_MODES);  // see tlbs_of
  int32_t tag = tlb_offset(mmu_mode) + offsetof(struct tlb_entry, tags) + access * sizeof(uint64_t);
  if (first.offset == 0) {
    x_load(a, BITS_32, RAX, direct(first.base));
  } else {
    x_encode(a, X_LEA, RAX, first);
  }
  x_encode(a, X_LEA | WIDE, RCX, at(first.base, first.offset + bytes - 1));
  x_shift_constant(a, X_SHR, 0, RAX, PAGE_SHIFT - __builtin_ctz(sizeof(struct tlb_entry)));
  x_arithmetic_constant(a, X_AND, WIDE, direct(RCX), -(int32_t)PAGE_BYTES);
  x_encode(a, X_ARITHMETIC + 8 * X_AND, RAX, at(STATE_REGISTER, mask));
  x_encode(a, (X_ARITHMETIC + 8 * X_CMP) | WIDE, RCX, indexed(TLB_REGISTER, RAX, 0, tag));
}

// A page that can be written can also be read.
void generate_page(struct backend *b) {
  const struct node *n = &b->nodes[b->now];
  int base = in_register(b, n->operands[0]), result = result_register(b, 0);
  generate_tlb_check(&b->hot, MMU_USER, n->writes ? ACCESS_WRITE : ACCESS_READ,
                     at(base, n->constant), n->span);
  x_move(&b->hot, result, tlb_entry_to_host(MMU_USER));
  x_jump(&b->hot, X_JCC + IF_NOT_EQUAL, b->cold.next);
  x_move_constant(&b->cold, result, 0);
  x_jump(&b->cold, X_JMP, b->hot.next);
}

static void put_place(struct assembler *a, const struct node *n, bool wide) {
  if (is_immediate(n, wide)) {
    put_8(a, CONSTANT_PLACE);
    put_32(a, n->constant);
  } else {
    put_8(a, n->reg);
  }
}

static uint64_t take_place(const struct missed_access *missed, const uint8_t **next) {
  uint8_t place = *(*next)++;
  if (place != CONSTANT_PLACE) return missed->regs[place];
  int32_t constant;
  memcpy(&constant, *next, sizeof constant);
  *next += sizeof constant;
  return constant;
}

static struct record record_of(const struct backend *b, const struct node *n) {
  return (struct record){.pc = b->block->pc + n->position.offset,
                         .bytes_not_run = b->block->size - n->position.offset,
                         .cc_op = n->position.cc_op};
}

// Returns the slow path's start. It leaves in RAX what to add to the address.
static uint8_t *generate_slow_path(struct backend *b, const struct node *n,
                                   struct operand address) {
  struct assembler *a = &b->cold;
  struct record record = record_of(b, n);
  record.stop = n->kind == REQUIRE ? n->constant : KEEP_RUNNING;
  record.width = n->detail & LOG_BYTES;
  record.writes = n->kind == GUEST_STORE;
  record.guarded = n->mmu_mode == MMU_GUARDED;
  const uint8_t *places = a->next;
  if (record.writes) put_place(a, operand_node(b, n, 1), record.width == BITS_64);
  for (int variable = 0; variable < VARIABLES; variable++) {
    value v = b->registers.unsaved[variable];
    if (v == 0 || b->registers.unsaved_until[variable] < b->now) continue;
    record.unsaved |= 1u << variable;
    put_place(a, &b->nodes[v], true);
  }
  record.place_bytes = a->next - places;
  put(a, &record, sizeof record);

  // This is the longest form of lea, so that its length is known.
  uint8_t *start = a->next;
  uint8_t lea[] = {0x48 | address.base >> 3, X_LEA, 0x84 | RCX << 3, 0x20 | (address.base & 7)};
  put(a, lea, sizeof lea);
  put_32(a, address.offset);
  x_jump(a, X_CALL,
         n->kind == REQUIRE ? b->routines.escape
                            : b->routines.find_page[record.guarded][record.writes][record.width]);
  return start;
}

static void generate_transfer(struct backend *b, struct assembler *a, struct operand memory) {
  const struct node *n = &b->nodes[b->now], *stored = operand_node(b, n, 1);
  if (n->kind == GUEST_LOAD) {
    x_load(a, n->detail, n->reg, memory);
  } else if (is_immediate(stored, bytes_of(n->detail) == 8)) {
    x_store_constant(a, n->detail, memory, stored->constant);
  } else {
    x_store(a, n->detail, memory, stored->reg);
  }
}

void generate_guest_access(struct backend *b) {
  const struct node *n = &b->nodes[b->now];
  bool writes = n->kind == GUEST_STORE;
  value shared = n->operands[writes ? 2 : 1];
  int base = in_register(b, n->operands[0]);
  int page = shared == 0 ? RAX : in_register(b, shared);
  if (!writes) {
    result_register(b, 0);
  } else if (!is_immediate(operand_node(b, n, 1), bytes_of(n->detail) == 8)) {
    in_register(b, n->operands[1]);
  }

  uint8_t *slow_path = generate_slow_path(b, n, at(base, n->constant));
  if (shared == 0) {
    generate_tlb_check(&b->hot, n->mmu_mode, writes ? ACCESS_WRITE : ACCESS_READ,
                       at(base, n->constant), bytes_of(n->detail));
    x_jump(&b->hot, X_JCC + IF_NOT_EQUAL, slow_path);
    x_move(&b->hot, RAX, tlb_entry_to_host(n->mmu_mode));
    x_jump(&b->cold, X_JMP, b->hot.next);
    generate_transfer(b, &b->hot, indexed(base, RAX, 0, n->constant));
  } else {
    x_encode(&b->hot, X_TEST | WIDE, page, direct(page));
    x_jump(&b->hot, X_JCC + IF_EQUAL, slow_path);
    generate_transfer(b, &b->hot, indexed(base, page, 0, n->constant));
    generate_transfer(b, &b->cold, indexed(base, RAX, 0, n->constant));
    x_jump(&b->cold, X_JMP, b->hot.next);
  }
}

// Follows the comparison of a REQUIRE.
void generate_escape(struct backend *b) {
  const struct node *n = &b->nodes[b->now];
  x_jump(&b->hot, X_JCC + (n->detail ^ 1), generate_slow_path(b, n, at(RCX, 0)));
}

// A helper that may fault finds every variable in the state, so it needs only the record.
void generate_position(struct backend *b) {
  struct record record = record_of(b, &b->nodes[b->now]);
  x_store_constant(&b->hot, BITS_32, IN_STATE(scratch.position), b->cold.next - b->buffer);
  put(&b->cold, &record, sizeof record);
}

static const struct record *record_before(const struct missed_access *missed) {
  return (const struct record *)(missed->return_address - CALL_BYTES - LEA_BYTES) - 1;
}

static const uint8_t *places_of(const struct record *record) {
  return (const uint8_t *)record - record->place_bytes;
}

// Returns what the block must add to the address. An access that crosses pages is made here, and
// the block then repeats it on a word that is of no consequence, or that holds what was loaded.
uintptr_t finish_missed_access(struct backend *b, const struct missed_access *missed) {
  struct machine *m = b->machine;
  const struct record *record = record_before(missed);
  int mode = record->guarded ? MMU_GUARDED : MMU_USER, bytes = bytes_of(record->width);
  uint64_t address = missed->address;
  uintptr_t host_pc = (uintptr_t)missed->return_address, to_host = (uintptr_t)&b->bounce - address;
  b->missed = missed;
  if (record->stop != KEEP_RUNNING) escape(m, record->stop, host_pc);
  if (address % PAGE_BYTES + bytes <= PAGE_BYTES) {
    to_host = mmu_fill(m, address, bytes, record->writes, mode, host_pc)->to_host;
  } else if (record->writes) {
    const uint8_t *place = places_of(record);
    mmu_store_across_pages(m, address, take_place(missed, &place), bytes, mode, host_pc);
  } else {
    b->bounce = mmu_load_across_pages(m, address, bytes, mode, host_pc);
  }
  b->missed = NULL;
  return to_host;
}

static void save_variables(struct x86_state *state, const struct missed_access *missed) {
  const struct record *record = record_before(missed);
  const uint8_t *place = places_of(record);
  if (record->writes) take_place(missed, &place);
  for (int variable = 0; variable < VARIABLES; variable++) {
    if (!(record->unsaved >> variable & 1)) continue;
    uint64_t bits = take_place(missed, &place);
    memcpy((uint64_t *)state + variable, &bits, bytes_of(variable_width(variable)));
  }
  state->scratch.fuel = missed->regs[FUEL_REGISTER];
}

void backend_undo_instruction(struct machine *m) {
  struct backend *b = m->backend;
  struct x86_state *state = m->state;
  const struct record *record = (const struct record *)(b->buffer + state->scratch.position);
  if (b->missed != NULL) {
    record = record_before(b->missed);
    save_variables(state, b->missed);
    b->missed = NULL;
  }
  state->rip = record->pc;
  if (record->cc_op != CC_OP_DYNAMIC) state->cc_op = record->cc_op;
  state->scratch.fuel += record->bytes_not_run;
}
