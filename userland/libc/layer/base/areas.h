// The address space, as the kernel describes it.
#ifndef LAYER_AREAS_H
#define LAYER_AREAS_H

#include <capvm/capvm.h>

typedef struct {
  uint64_t start, end;
  uint8_t permissions;  // Linux's PROT bits have the same values.
  VirtualMemory_Backing backing;
} area;

// Finds the area that holds the address, or else the next one.
bool find_area(uint64_t address, area *found);

#define FOR_EACH_AREA(name) for (area name = {0}; find_area(name.end, &name);)

// Whether a range has no hole.
bool is_mapped(uint64_t start, uint64_t size);

// The size of all areas, or of those that are private and writable.
uint64_t mapped_bytes(bool only_data);

#endif
