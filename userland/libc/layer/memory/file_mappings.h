// Which files lie behind which addresses, where the kernel cannot know: it takes a private copy of
// an unpackaged file for anonymous memory, and a shared one for a MemoryObject.
#ifndef LAYER_FILE_MAPPINGS_H
#define LAYER_FILE_MAPPINGS_H

#include "files/description.h"

typedef struct file_mapping {
  struct file_mapping *next;
  uint64_t start, end;
  description *shared;  // Null for a private copy.
  off_t offset;
} file_mapping;

// The caller of each holds the lock.
long file_mappings_add(uint64_t start, uint64_t end, description *shared, off_t offset);
void file_mappings_remove(uint64_t start, uint64_t end);

// Finds one that overlaps the range.
const file_mapping *file_mappings_find(uint64_t start, uint64_t end);

#endif
