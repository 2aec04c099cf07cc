// Switch sites, which are the instructions before which exploration may switch threads, and the log
// of memory accesses from which it learns where they are.
//
// Whether an instruction is a site is decided when it is translated. A site starts a block, and
// that block first tests whether to pause. Code with no site in it is translated as always.
#include "machine.h"

bool is_site(const struct machine *m, uint64_t pc, const struct instruction *instruction) {
  const struct site_exchange *shared = &m->sites.shared;
  if (shared->mode == SITES_OFF) return false;
  return instruction->atomic || instruction->exit == EXIT_SYSCALL ||
         (shared->marks[pc / 64 % MARK_WORDS] >> pc % 64 & 1);
}

// A loop repeats the same few accesses, so one that is already in the log is left out.
void log_access(struct machine *m, uint64_t address, int size, enum access access) {
  struct sites *sites = &m->sites;
  struct site_exchange *shared = &sites->shared;
  struct logged_access entry = {sites->noted_pc, address, (uint64_t)size << 1 | access};
  uint32_t *recent = &sites->recent[(entry.pc * 31 + address * 2 + access) % RECENT_ENTRIES];
  const struct logged_access *known = &shared->log[*recent];
  if (*recent < shared->log_count && known->pc == entry.pc && known->address == address &&
      known->size_and_access == entry.size_and_access) {
    return;
  }
  if (shared->log_count == LOG_ENTRIES) return;
  *recent = shared->log_count;
  shared->log[shared->log_count++] = entry;
}

void discard_all_code(struct machine *m) {
  for (uint64_t frame = 0; frame < m->frames; frame++) {
    if (m->translated[frame].end != 0) mmu_discard_code(m, frame);
  }
}
