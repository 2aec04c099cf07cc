// The table of translated blocks. A block is found by its address, its flags and the frames that it
// was made from, so address spaces that map the same code at the same address share it.
#include "machine.h"

static struct block **bucket_of(struct machine *m, uint64_t pc, uint32_t frame) {
  return &m->blocks.buckets[(pc + frame * UINT64_C(0x9e3779b1)) % BLOCK_BUCKETS];
}

static uint64_t last_page(const struct block *block) {
  return page_of(block->pc + block->size - 1);
}

struct block *blocks_find(struct machine *m, uint64_t pc, uint32_t flags) {
  uint32_t frame = mmu_code_frame(m, pc);
  for (struct block *block = *bucket_of(m, pc, frame); block != NULL; block = block->next) {
    if (block->pc == pc && block->frames[0] == frame && block->flags == flags &&
        (!crosses_pages(block) || block->frames[1] == mmu_code_frame(m, last_page(block)))) {
      return block;
    }
  }
  return NULL;
}

// Returns where the next block is to be made. If there is no room, every block is discarded, and
// the dispatcher has to start over to let go of those that it holds.
struct block *blocks_next(struct machine *m) {
  if (m->blocks.count == MAX_BLOCKS || backend_is_full(m)) {
    for (const struct block *b = m->blocks.all; b < m->blocks.all + m->blocks.count; b++) {
      *bucket_of(m, b->pc, b->frames[0]) = NULL;
      m->first_blocks[b->frames[0]] = m->first_blocks[b->frames[1]] = NULL;
    }
    m->blocks.count = 0;
    backend_empty(m);
    m->code_version++;
    space_forget_jumps(m);
    escape(m, KEEP_RUNNING, 0);
  }
  return &m->blocks.all[m->blocks.count];
}

void blocks_add(struct machine *m, struct block *block) {
  block->frames[0] = mmu_code_frame(m, block->pc);
  block->frames[1] = mmu_code_frame(m, last_page(block));
  struct block **bucket = bucket_of(m, block->pc, block->frames[0]);
  block->next = *bucket;
  *bucket = block;
  for (int i = 0; i < (block->frames[0] == block->frames[1] ? 1 : 2); i++) {
    block->next_in_frame[i] = m->first_blocks[block->frames[i]];
    m->first_blocks[block->frames[i]] = block;
  }
  m->blocks.count++;
}

// A block with two frames stays on the other's list, and may so be discarded twice.
void blocks_discard(struct machine *m, uint64_t frame) {
  for (struct block *block = m->first_blocks[frame]; block != NULL;
       block = block->next_in_frame[block->frames[0] != frame]) {
    struct block **place = bucket_of(m, block->pc, block->frames[0]);
    while (*place != NULL && *place != block) place = &(*place)->next;
    if (*place != NULL) *place = block->next;
  }
  m->first_blocks[frame] = NULL;
}
