#include "base/areas.h"

#include "base/heap.h"
#include "base/process.h"

bool find_area(uint64_t address, area *found) {
  return VirtualMemory_describe(caps.memory, address, &found->start, &found->end,
                                &found->permissions, &found->backing) == CAP_OK &&
         found->end;
}

bool is_mapped(uint64_t start, uint64_t size) {
  for (area at = {.end = start}; at.end - start < size;) {
    uint64_t address = at.end;
    if (!find_area(address, &at) || at.start > address) return false;
  }
  return true;
}

uint64_t mapped_bytes(bool only_data) {
  uint64_t total = 0;
  FOR_EACH_AREA(at) {
    bool is_data = at.permissions & PERMIT_WRITE && at.backing != VirtualMemory_Backing_SHARED &&
                   at.end != process.stack_end;
    bool is_programs = at.backing != VirtualMemory_Backing_KERNEL && !is_layer_heap(at.start);
    if (is_programs && (is_data || !only_data)) total += at.end - at.start;
  }
  return total;
}
