// Breakpoints and watchpoints. Neither changes guest memory, and code that meets neither runs at
// nearly full speed.
//
// Only the dispatcher may enter a block that holds a breakpoint, so such a block is never linked to
// and stays out of the jump cache. Links are shared by all who share the blocks. A page is
// therefore translated anew for each set of breakpoints in it, which is called a variant.
//
// A watchpoint sends the accesses to its pages through watch_access. guards.c spares most of them.
#include "machine.h"

enum { NEARBY_BYTES = 16 };

// The first breakpoint in [start, start + length), or NULL.
static const struct breakpoint *first_breakpoint(const struct machine *m, uint64_t start,
                                                 uint64_t length) {
  const struct exchange *x = &m->exchange;
  uint64_t low = 0, high = x->breakpoint_count;
  while (low < high) {
    uint64_t middle = (low + high) / 2;
    if (x->breakpoints[middle].address < start) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  const struct breakpoint *found = &x->breakpoints[low];
  return low < x->breakpoint_count && found->address - start < length ? found : NULL;
}

bool breakpoint_within(const struct machine *m, uint64_t start, uint64_t length) {
  return first_breakpoint(m, start, length) != NULL;
}

uint32_t breakpoint_variant(const struct machine *m, uint64_t address) {
  const struct breakpoint *any = first_breakpoint(m, page_of(address), PAGE_BYTES);
  return any == NULL ? 0 : any->variant;
}

// The first watchpoint that overlaps [first, last] and watches one of `accesses`.
static const struct watchpoint *watchpoint_on(const struct machine *m, uint64_t first,
                                              uint64_t last, uint64_t accesses) {
  const struct exchange *x = &m->exchange;
  for (const struct watchpoint *w = x->watchpoints; w < x->watchpoints + x->watchpoint_count; w++) {
    if (w->first <= last && first <= w->last && (w->accesses & accesses)) return w;
  }
  return NULL;
}

bool range_is_watched(const struct machine *m, uint64_t address, uint64_t length,
                      enum access access) {
  return watchpoint_on(m, address, address + length - 1, 1 << access);
}

// Whether every unguarded access to this page must be shown to watch_access. That includes the
// neighbours of a watched page, so that an access which crosses into it is seen whole.
bool page_is_watched(const struct machine *m, uint64_t address) {
  uint64_t page = page_of(address);
  return watchpoint_on(m, page == 0 ? 0 : page - PAGE_BYTES, page + 2 * PAGE_BYTES - 1, UINT64_MAX);
}

void watch_access(struct machine *m, uint64_t address, int size, enum access access,
                  uintptr_t host_pc) {
  if (m->split_loads > 0) {
    m->split_loads--;
    return;
  }
  // QEMU goes on to make two aligned loads of this one, which touch bytes that the guest does not.
  uint64_t last = address + size - 1;
  if (access == ACCESS_READ && page_of(last) != page_of(address)) {
    m->split_loads = page_is_watched(m, last) ? 2 : 1;
  }

  // To stop right after the instruction, start it again in a block of its own. That has to happen
  // before it stores anything that it also loads, as cmpxchg16b does.
  uint64_t nearby = address < NEARBY_BYTES ? 0 : address - NEARBY_BYTES;
  if (!m->alone && watchpoint_on(m, nearby, last + NEARBY_BYTES, UINT64_MAX)) {
    escape(m, RETRY_ALONE, host_pc);
  }

  const struct watchpoint *hit = watchpoint_on(m, address, last, 1 << access);
  if (hit == NULL || m->watch_hit) return;
  m->watch_hit = true;
  m->exchange.address = address > hit->first ? address : hit->first;
}
