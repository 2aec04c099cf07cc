// The parts of a file that clients can map. A MemoryObject cannot grow, so a file has as many as it
// takes. Each stays for as long as the file does.
#ifndef EXTENTS_H
#define EXTENTS_H

#include <capvm/capvm.h>

typedef struct extent {
  uint64_t start, end;
  uint8_t *bytes;
  cap_id writable, read_only;
  struct extent *next;  // They are in order, and do not overlap.
} extent;

extent *extent_new(uint64_t start, uint64_t end);  // Null if there is no room.
void extents_free(extent *first);

// Each leaves alone what no extent holds.
void extents_read(const extent *first, uint64_t offset, uint8_t *to, size_t size);
void extents_write(extent *first, uint64_t offset, const uint8_t *from, size_t size);
void extents_clear(extent *first, uint64_t start, uint64_t end);

#endif
