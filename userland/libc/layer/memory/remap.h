// The calls that act on mappings which are already there.
#ifndef LAYER_REMAP_H
#define LAYER_REMAP_H

#include <stddef.h>
#include <stdint.h>

long sys_mremap(uint64_t address, size_t old_size, size_t new_size, int flags, uint64_t wanted);
long sys_madvise(uint64_t address, size_t size, int advice);
long sys_msync(uint64_t address, size_t size, int flags);
long sys_mincore(uint64_t address, size_t size, uint8_t *resident);
long sys_mlock(uint64_t address, size_t size);

#endif
