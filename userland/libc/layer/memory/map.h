// Making, protecting and removing mappings. Linux's PROT bits are the same as VirtualMemory's.
#ifndef LAYER_MAP_H
#define LAYER_MAP_H

#include <sys/mman.h>

#include "files/description.h"

#define PROT_DATA (PROT_READ | PROT_WRITE)
#define USER_END 0x7ffffffff000ul

// As `mmap`. A null source is anonymous memory.
long map_memory(uint64_t address, size_t size, int protection, int flags, description *source,
                off_t offset);

// Gives a package that has the file, which the caller releases, or EINVAL if it is not packaged.
long find_package(const description *source, cap_id *package, char path[PATH_MAX]);

long sys_mmap(uint64_t address, size_t size, int protection, int flags, int fd, off_t offset);
long sys_munmap(uint64_t address, size_t size);
long sys_mprotect(uint64_t address, size_t size, int protection);

// Without this, the break never moves, and `malloc` turns to `mmap`.
void set_first_break(uint64_t address);
long sys_brk(uint64_t wanted);

#endif
