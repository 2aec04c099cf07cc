// Walks the page tables for QEMU's TLB, and keeps translations true to the code in RAM.
//
// Invariant: every write to a frame that is marked as translated comes through fill_tlb. All
// other stores are therefore free of any check for self-modifying code.
//
// Checkpoints learn which frames have changed in the same way. The TLB allows writes only to frames
// that are already marked as dirty, so the first write to any other comes through fill_tlb too.
#include <string.h>

#include "machine.h"

#define PRESENT UINT64_C(1)
#define WRITABLE UINT64_C(2)
#define NO_EXECUTE (UINT64_C(1) << 63)
#define FRAME_BITS UINT64_C(0x000ffffffffff000)
#define DENIED UINT64_MAX

static uint64_t frame_of(uint64_t entry) { return (entry & FRAME_BITS) >> PAGE_SHIFT; }

// Returns the last-level entry, or 0. Upper levels allow everything, so they need no merging.
static uint64_t walk(const struct machine *m, uint64_t address) {
  if (address >> 47 != 0) return 0;
  uint64_t entry = m->exchange.table_root << PAGE_SHIFT;
  for (int shift = 39; shift >= PAGE_SHIFT; shift -= 9) {
    memcpy(&entry, m->ram + (entry & FRAME_BITS) + (address >> shift) % 512 * 8, sizeof entry);
    if (!(entry & PRESENT) || frame_of(entry) >= m->frames) return 0;
  }
  return entry;
}

static bool allows(uint64_t entry, enum access access) {
  if (access == ACCESS_WRITE) return entry & WRITABLE;
  return entry != 0 && !(access == ACCESS_EXECUTE && (entry & NO_EXECUTE));
}

static bool is_canonical(uint64_t address) { return (address + (UINT64_C(1) << 47)) >> 48 == 0; }

static bool is_translated(const struct machine *m, uint64_t frame) {
  return m->translated[frame].end != 0;
}

void mmu_mark_dirty(struct machine *m, uint64_t frame) {
  if (m->dirty[frame]) return;
  m->dirty[frame] = true;
  m->dirty_frames[m->exchange.dirty_count++] = frame;
}

// The TLBs must go too: they allow writes to these frames, and a restore replaces the page tables
// that they were filled from.
void mmu_mark_all_clean(struct machine *m) {
  while (m->exchange.dirty_count > 0) m->dirty[m->dirty_frames[--m->exchange.dirty_count]] = false;
  spaces_invalidate(m);
}

static void prepare_write_to_code(struct machine *m, uint64_t entry, unsigned offset, int size,
                                  uintptr_t host_pc) {
  if (allows(entry, ACCESS_EXECUTE)) {
    struct extent code = m->translated[frame_of(entry)];
    // Data may share the page. The margin is for cmpxchg16b, which cannot restart half-way.
    if (offset >= code.end || offset + size + 8 <= code.start) return;
    // The write may be to a later instruction of the running block.
    if (!m->alone) escape(m, RETRY_ALONE, host_pc);
    m->rewriting = true;
  }
  mmu_discard_code(m, frame_of(entry));
}

bool fill_tlb(struct cpu *, uint64_t, int, enum access, int, bool, uintptr_t)
    REPLACES(x86_cpu_tlb_fill);
bool fill_tlb(struct cpu *cpu, uint64_t address, int size, enum access access, int mode, bool probe,
              uintptr_t host_pc) {
  (void)cpu;
  struct machine *m = current;
  bool watching = m->exchange.watchpoint_count > 0, guarded = watching && mode == MMU_GUARDED;
  if (guarded && address == GUARD_ADDRESS) escape(m, RETRY_ALONE, host_pc);
  uint64_t entry = walk(m, address);
  if (!allows(entry, access)) {
    if (probe) return false;
    m->exchange.address = address;
    escape(m, is_canonical(address) ? STOP_PAGE_FAULT + access : STOP_GENERAL_PROTECTION, host_pc);
  }

  uint64_t frame = frame_of(entry), page = page_of(address), data_tag = page;
  if (watching && !guarded && page_is_watched(m, address)) {
    if (access != ACCESS_EXECUTE) watch_access(m, address, size, access, host_pc);
    data_tag |= TLB_ONCE;
  }
  if (m->sites.shared.logging) {
    if (access != ACCESS_EXECUTE) log_access(m, address, size, access);
    data_tag |= TLB_ONCE;
  }
  if (access == ACCESS_WRITE && is_translated(m, frame)) {
    prepare_write_to_code(m, entry, address % PAGE_BYTES, size, host_pc);
  }
  if (access == ACCESS_WRITE) mmu_mark_dirty(m, frame);
  uint64_t write_tag = is_translated(m, frame) ? page | TLB_ONCE : data_tag;
  struct page_cache *tlb = guarded ? &m->space->guarded_tlb : &m->space->tlb;
  *space_claim_tlb_entry(tlb, address) = (struct tlb_entry){
      .tags[ACCESS_READ] = data_tag,
      .tags[ACCESS_WRITE] = allows(entry, ACCESS_WRITE) && m->dirty[frame] ? write_tag : DENIED,
      .tags[ACCESS_EXECUTE] = allows(entry, ACCESS_EXECUTE) ? page : DENIED,
      .to_host = (uintptr_t)m->ram + frame * PAGE_BYTES - page,
  };
  return true;
}

// Returns the entry that serves an access within one page, which was not in the TLB.
const struct tlb_entry *mmu_fill(struct machine *m, uint64_t address, int size, enum access access,
                                 int mode, uintptr_t host_pc) {
  fill_tlb(m->cpu, address, size, access, mode, false, host_pc);
  return space_tlb_entry(mode == MMU_GUARDED ? &m->space->guarded_tlb : &m->space->tlb, address);
}

// These two are left to QEMU, which makes such accesses for its own helpers too.
typedef uint64_t qemu_load(struct x86_state *, uint64_t address, uint32_t kind, uintptr_t host_pc);
typedef void qemu_store(struct x86_state *, uint64_t address, uint64_t value, uint32_t kind,
                        uintptr_t host_pc);
qemu_load load_16 QEMU(helper_le_lduw_mmu), load_32 QEMU(helper_le_ldul_mmu),
    load_64 QEMU(helper_le_ldq_mmu);
qemu_store store_16 QEMU(helper_le_stw_mmu), store_32 QEMU(helper_le_stl_mmu),
    store_64 QEMU(helper_le_stq_mmu);

static uint32_t kind_of(int size, int mode) {
  return __builtin_ctz(size) << GUEST_WIDTH_SHIFT | mode;
}

uint64_t mmu_load_across_pages(struct machine *m, uint64_t address, int size, int mode,
                               uintptr_t host_pc) {
  qemu_load *load = size == 2 ? load_16 : size == 4 ? load_32 : load_64;
  return load(m->state, address, kind_of(size, mode), host_pc);
}

void mmu_store_across_pages(struct machine *m, uint64_t address, uint64_t value, int size, int mode,
                            uintptr_t host_pc) {
  qemu_store *store = size == 2 ? store_16 : size == 4 ? store_32 : store_64;
  store(m->state, address, value & UINT64_MAX >> (64 - 8 * size), kind_of(size, mode), host_pc);
}

// The frame that code at `address` comes from. Escapes if nothing there can run.
uint32_t mmu_code_frame(struct machine *m, uint64_t address) {
  const struct tlb_entry *entry = space_tlb_entry(&m->space->tlb, address);
  if (entry->tags[ACCESS_EXECUTE] != page_of(address)) {
    entry = mmu_fill(m, address, 0, ACCESS_EXECUTE, MMU_USER, 0);
  }
  return (entry->to_host + address - (uintptr_t)m->ram) >> PAGE_SHIFT;
}

// Where some bytes of one page are on the host, or NULL if an access needs more than to be done.
uint8_t *mmu_plain_memory(struct machine *m, uint64_t address, uint64_t length,
                          enum access access) {
  uint64_t entry = walk(m, address);
  if (!allows(entry, access) || range_is_watched(m, address, length, access)) return NULL;
  if (m->sites.shared.logging) return NULL;
  if (access == ACCESS_WRITE && is_translated(m, frame_of(entry))) return NULL;
  if (access == ACCESS_WRITE) mmu_mark_dirty(m, frame_of(entry));
  return m->ram + (entry & FRAME_BITS) + address % PAGE_BYTES;
}

// Only this mapping can have a writable TLB entry for the frame: the kernel never makes a frame
// writable through one mapping and executable through another.
static void protect_code(struct machine *m, uint32_t frame, uint64_t address, unsigned length) {
  struct extent *code = &m->translated[frame];
  unsigned start = address % PAGE_BYTES;
  if (code->end == 0 || start < code->start) code->start = start;
  if (start + length > code->end) code->end = start + length;
  space_tlb_entry(&m->space->tlb, address)->tags[ACCESS_WRITE] = DENIED;
  if (m->exchange.watchpoint_count > 0) {
    space_tlb_entry(&m->space->guarded_tlb, address)->tags[ACCESS_WRITE] = DENIED;
  }
}

void mmu_protect_code(struct machine *m, const struct block *block) {
  protect_code(m, block->frames[0], block->pc, block->size);
  if (crosses_pages(block)) {
    uint64_t end = block->pc + block->size;
    protect_code(m, block->frames[1], page_of(end), end % PAGE_BYTES);
  }
}

// Blocks are linked only within a frame, so no link to a discarded block survives.
void mmu_discard_code(struct machine *m, uint64_t frame) {
  blocks_discard(m, frame);
  m->translated[frame] = (struct extent){0};
  m->code_version++;
  space_forget_jumps(m);
}

#ifndef UNICORN_2_1
// 2.0.1 looks virtual addresses up in the physical map. All of RAM is the region at 0.
void *unicorn_region_at(uc_engine *, uint64_t) __asm__("__real_memory_mapping");
void *region_at(uc_engine *, uint64_t) __asm__("__wrap_memory_mapping");
void *region_at(uc_engine *unicorn, uint64_t address) {
  (void)address;
  return unicorn_region_at(unicorn, 0);
}
#endif
