#include "memory/file_mappings.h"

#include "base/heap.h"

static file_mapping *mappings;

long file_mappings_add(uint64_t start, uint64_t end, description *shared, off_t offset) {
  file_mapping *added = HEAP_NEW(file_mapping);
  if (!added) return -ENOMEM;
  if (shared) description_hold(shared)->lasting_references++;
  *added = (file_mapping){mappings, start, end, shared, offset};
  mappings = added;
  return 0;
}

void file_mappings_remove(uint64_t start, uint64_t end) {
  for (const file_mapping *found; (found = file_mappings_find(start, end));) {
    file_mapping **link = &mappings, old = *found;
    while (*link != found) link = &(*link)->next;
    HEAP_FREE(*link);
    *link = old.next;
    if (old.start < start) file_mappings_add(old.start, start, old.shared, old.offset);
    if (old.end > end)
      file_mappings_add(end, old.end, old.shared, old.offset + (off_t)(end - old.start));
    if (old.shared) old.shared->lasting_references--;
    description_drop(old.shared);
  }
}

const file_mapping *file_mappings_find(uint64_t start, uint64_t end) {
  const file_mapping *at = mappings;
  while (at && (at->end <= start || at->start >= end)) at = at->next;
  return at;
}
