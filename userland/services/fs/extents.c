// The parts of files that clients can map. A MemoryObject cannot grow, so a file has as many as it
// takes. Each stays for as long as the file does.
#include "fs.h"

#define PAGE_BYTES 4096

struct extent {
  uint64_t start, end;
  uint8_t *bytes;
  cap_id writable, read_only;
  extent *next;  // They are in order, and do not overlap.
};

// Cuts a range down to the part that an extent holds, and says whether there is any.
static bool clip(const extent *held, uint64_t *start, uint64_t *end) {
  if (*start < held->start) *start = held->start;
  if (*end > held->end) *end = held->end;
  return *start < *end;
}

void extents_read(const node *file, uint64_t offset, uint8_t *to, size_t size) {
  for (const extent *at = file->extents; at; at = at->next) {
    uint64_t start = offset, end = offset + size;
    if (!clip(at, &start, &end)) continue;
    cap_copy_bytes(to + (start - offset), at->bytes + (start - at->start), end - start);
  }
}

void extents_write(node *file, uint64_t offset, const uint8_t *from, size_t size) {
  for (const extent *at = file->extents; at; at = at->next) {
    uint64_t start = offset, end = offset + size;
    if (!clip(at, &start, &end)) continue;
    if (from) {
      cap_copy_bytes(at->bytes + (start - at->start), from + (start - offset), end - start);
    } else {
      memset(at->bytes + (start - at->start), 0, end - start);
    }
  }
}

static void extent_free(extent *gone) {
  cap_id memory = cap_find_interface(VirtualMemory_ID);
  if (gone->bytes) VirtualMemory_unmap(memory, (uintptr_t)gone->bytes, gone->end - gone->start);
  if (gone->writable) cap_release(gone->writable);
  if (gone->read_only) cap_release(gone->read_only);
  free(gone);
}

void extents_free(node *file) {
  for (extent *gone; (gone = file->extents); extent_free(gone)) file->extents = gone->next;
}

static extent *extent_new(const node *file, uint64_t start, uint64_t end) {
  extent *fresh = malloc(sizeof *fresh);
  if (!fresh) return NULL;
  *fresh = (extent){.start = start, .end = end};
  uint64_t address = 0;
  if (FrameAllocator_allocate(cap_find_interface(FrameAllocator_ID), end - start,
                              &fresh->writable) ||
      MemoryObject_readOnly(fresh->writable, &fresh->read_only) ||
      VirtualMemory_mapObject(cap_find_interface(VirtualMemory_ID), 0, end - start,
                              PERMIT_READ | PERMIT_WRITE, fresh->writable, 0, &address)) {
    extent_free(fresh);
    return NULL;
  }
  fresh->bytes = (uint8_t *)address;
  if (end > file->size) end = file->size;
  if (start < end) content_read(file, start, fresh->bytes, end - start);
  return fresh;
}

FileError extents_share(const handle *file, uint64_t at, uint64_t size,
                        File_share_results_builder results) {
  node *target = file->node;
  if (!(file->access & OPEN_READ)) return FileError_NOT_OPEN_FOR;
  if (target->kind != FileKind_REGULAR || (at | size) % PAGE_BYTES) return FileError_INVALID;
  if (target->fixed) return FileError_READ_ONLY;
  // A reader must not be able to use up the service's memory.
  bool writer = file->access & OPEN_WRITE;
  uint64_t limit = writer ? MAX_FILE_BYTES : (target->size + PAGE_BYTES - 1) & -PAGE_BYTES;
  if (at >= limit || !size) return FileError_NONE;
  uint64_t end = size < limit - at ? at + size : limit;

  extent **link = &target->extents;
  while (*link && (*link)->end <= at) link = &(*link)->next;
  if (!*link || (*link)->start > at) {
    extent *fresh = extent_new(target, at, *link && (*link)->start < end ? (*link)->start : end);
    if (!fresh) return FileError_NO_SPACE;
    fresh->next = *link;
    *link = fresh;
  }
  const extent *found = *link;
  clip(found, &at, &end);
  File_share_results_set_memory(results, cap_copy(writer ? found->writable : found->read_only));
  File_share_results_set_offset(results, at - found->start);
  File_share_results_set_size(results, end - at);
  return FileError_NONE;
}
