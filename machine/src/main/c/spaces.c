// The TLB and the jump cache of each recently used address space.
//
// A switch between spaces swaps two pointers and empties nothing. An all-zero entry is empty,
// because address 0 is only ever looked for at index 0; so untouched caches cost no host memory.
#include <string.h>

#include "machine.h"

static void log_fill(struct fill_log *log, unsigned index) {
  if (log->count < LOGGED_FILLS) log->indexes[log->count] = index;
  log->count++;
}

static void empty(struct fill_log *log, void *entries, size_t entry_bytes, size_t count) {
  if (log->count > LOGGED_FILLS) {
    memset(entries, 0, entry_bytes * count);
  } else {
    for (unsigned i = 0; i < log->count; i++) {
      memset((char *)entries + log->indexes[i] * entry_bytes, 0, entry_bytes);
    }
  }
  log->count = 0;
}

static void forget_pages(struct page_cache *tlb, unsigned new_size) {
  empty(&tlb->fills, tlb->entries, sizeof *tlb->entries, tlb->size);
  tlb->size = new_size;
  memset(tlb->entries[0].tags, 0xff, sizeof tlb->entries[0].tags);
  // An access that wraps around the top of memory compares page 0 with the last entry.
  memset(tlb->entries[new_size - 1].tags, 0xff, sizeof tlb->entries[0].tags);
}

static struct tlb use_pages(struct page_cache *tlb) {
  // More fills than entries mean that pages are evicting each other.
  if (tlb->fills.count > tlb->size && tlb->size < MAX_TLB_ENTRIES) forget_pages(tlb, 2 * tlb->size);
  return (struct tlb){(tlb->size - 1) * sizeof *tlb->entries, tlb->entries};
}

void space_forget_jumps(struct machine *m) {
  struct space *space = m->space;
  empty(&space->jump_fills, space->jumps, sizeof *space->jumps, JUMP_ENTRIES);
  space->jumps[0].pc = 1;
  space->code_version = m->code_version;
  space->checks = m->exchange.context.checks;
}

void space_enter(struct machine *m) {
  const struct exchange *x = &m->exchange;
  struct space *space = m->space = &m->spaces[x->table_id % SPACES];
  bool same_table = space->table_id == x->table_id;
  if (!same_table || space->table_version != x->table_version) {
    space->table_id = x->table_id;
    space->table_version = x->table_version;
    forget_pages(&space->tlb, same_table ? space->tlb.size : MIN_TLB_ENTRIES);
    // Adding a watchpoint changes the table's version, so this is never used stale.
    if (x->watchpoint_count > 0) forget_pages(&space->guarded_tlb, space->tlb.size);
    space_forget_jumps(m);
  } else if (space->code_version != m->code_version || space->checks != x->context.checks) {
    space_forget_jumps(m);
  }

  struct tlb tlb = use_pages(&space->tlb);
  for (int mode = 0; mode < MMU_MODES; mode++) tlbs_of(m->state)[mode] = tlb;
  if (x->watchpoint_count > 0) tlbs_of(m->state)[MMU_GUARDED] = use_pages(&space->guarded_tlb);
}

// Makes each space empty its caches when it is next entered. No table ever has this version.
void spaces_invalidate(struct machine *m) {
  for (int i = 0; i < SPACES; i++) {
    if (m->spaces[i].table_id != 0) m->spaces[i].table_version = UINT64_MAX;
  }
}

void space_remember_jump(struct space *space, struct block *block) {
  unsigned index = jump_index(block->pc);
  if (space->jumps[index].code == NULL) log_fill(&space->jump_fills, index);
  space->jumps[index] = (struct jump){block->pc, block->code};
  space->blocks[index] = block;
}

struct tlb_entry *space_claim_tlb_entry(struct page_cache *tlb, uint64_t address) {
  struct tlb_entry *entry = space_tlb_entry(tlb, address);
  log_fill(&tlb->fills, entry - tlb->entries);
  return entry;
}
