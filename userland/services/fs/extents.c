#include "extents.h"

extent *extent_new(uint64_t start, uint64_t end) {
  extent *fresh = malloc(sizeof *fresh);
  if (!fresh) return NULL;
  *fresh = (extent){.start = start, .end = end};
  uint64_t address = 0;
  if (FrameAllocator_allocate(cap_find_interface(FrameAllocator_ID), end - start,
                              &fresh->writable) ||
      MemoryObject_readOnly(fresh->writable, &fresh->read_only) ||
      VirtualMemory_mapObject(cap_find_interface(VirtualMemory_ID), 0, end - start,
                              PERMIT_READ | PERMIT_WRITE, fresh->writable, 0, &address)) {
    extents_free(fresh);
    return NULL;
  }
  fresh->bytes = (uint8_t *)address;
  return fresh;
}

void extents_free(extent *first) {
  for (extent *gone; (gone = first); free(gone)) {
    cap_id memory = cap_find_interface(VirtualMemory_ID);
    if (gone->bytes) VirtualMemory_unmap(memory, (uintptr_t)gone->bytes, gone->end - gone->start);
    if (gone->writable) cap_release(gone->writable);
    if (gone->read_only) cap_release(gone->read_only);
    first = gone->next;
  }
}

// Cuts a range down to the part that an extent holds, and says whether there is any.
static bool clip(const extent *held, uint64_t *start, uint64_t *end) {
  if (*start < held->start) *start = held->start;
  if (*end > held->end) *end = held->end;
  return *start < *end;
}

void extents_read(const extent *first, uint64_t offset, uint8_t *to, size_t size) {
  for (const extent *at = first; at; at = at->next) {
    uint64_t start = offset, end = offset + size;
    if (!clip(at, &start, &end)) continue;
    cap_copy_bytes(to + (start - offset), at->bytes + (start - at->start), end - start);
  }
}

void extents_write(extent *first, uint64_t offset, const uint8_t *from, size_t size) {
  for (extent *at = first; at; at = at->next) {
    uint64_t start = offset, end = offset + size;
    if (!clip(at, &start, &end)) continue;
    cap_copy_bytes(at->bytes + (start - at->start), from + (start - offset), end - start);
  }
}

void extents_clear(extent *first, uint64_t start, uint64_t end) {
  for (extent *at = first; at; at = at->next) {
    uint64_t from = start, to = end;
    if (clip(at, &from, &to)) memset(at->bytes + (from - at->start), 0, to - from);
  }
}
