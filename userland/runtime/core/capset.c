#include <capvm/capset.h>

#include "internal.h"

static const cap_set *granted_set;

void cap_runtime_start(cap_ring *ring, const cap_set *granted) {
  cap_first_thread.self = &cap_first_thread;
  cap_first_thread.ring = ring;
  granted_set = granted;
}

const cap_set *cap_granted(void) {
  static cap_set nothing;  // Not const, so that it takes no room in the file.
  return granted_set ? granted_set : &nothing;
}

cap_id cap_find(const char *name, uint64_t interface_id) {
  const cap_set *set = cap_granted();
  for (uint32_t i = 0; i < set->count; i++) {
    const cap_set_entry *entry = &set->entries[i];
    if (!cap_text_equal(entry->name, name)) continue;
    bool matches = !interface_id || !entry->interface_id || entry->interface_id == interface_id;
    return matches || cap_implements(entry->id, interface_id) ? entry->id : 0;
  }
  return 0;
}

cap_id cap_find_interface(uint64_t interface_id) {
  const cap_set *set = cap_granted();
  for (uint32_t i = 0; i < set->count; i++) {
    if (set->entries[i].interface_id == interface_id) return set->entries[i].id;
  }
  return 0;
}
