#include "memory/remap.h"

#include "base/areas.h"
#include "base/lock.h"
#include "base/process.h"
#include "base/user.h"
#include "memory/file_mappings.h"
#include "memory/map.h"

static long require_mapped(uint64_t address, size_t size) {
  if (address % PAGE_SIZE) return -EINVAL;
  return size <= USER_END && is_mapped(address, size) ? 0 : -ENOMEM;
}

// Anonymous memory moves by being copied.
static long move_copy(const area *from, uint64_t address, size_t old_size, size_t new_size,
                      uint64_t wanted, int placing) {
  long start = map_memory(wanted, new_size, PROT_DATA, MAP_PRIVATE | placing, NULL, 0);
  TRY(start);
  size_t kept = MIN(old_size, new_size);
  long result = from->permissions ? 0 : sys_mprotect(address, kept, PROT_READ);
  if (!result) result = copy_user((void *)start, (void *)address, kept);
  if (!result && from->permissions != PROT_DATA)
    result = sys_mprotect(start, new_size, from->permissions);
  if (result < 0) sys_munmap(start, new_size);
  return result < 0 ? result : start;
}

long sys_mremap(uint64_t address, size_t old_size, size_t new_size, int flags, uint64_t wanted) {
  if (flags & MREMAP_DONTUNMAP) return refuse(EINVAL, "it cannot leave the old mapping in place");
  bool is_fixed = flags & MREMAP_FIXED, may_move = flags & MREMAP_MAYMOVE;
  if (flags & ~(MREMAP_FIXED | MREMAP_MAYMOVE) || (is_fixed && !may_move) || address % PAGE_SIZE)
    return -EINVAL;
  if (!new_size || !old_size || new_size > USER_END || old_size > USER_END) return -EINVAL;
  old_size = roundup(old_size, PAGE_SIZE);
  new_size = roundup(new_size, PAGE_SIZE);
  if (is_fixed &&
      (wanted % PAGE_SIZE || (wanted < address + old_size && address < wanted + new_size)))
    return -EINVAL;

  LOCKED;
  area from;
  // musl finds the end of the first stack by probing with this call, so its guard must not count.
  if (!find_area(address, &from) || from.start > address || from.end == process.stack_start)
    return -EFAULT;
  if (new_size <= old_size && !is_fixed) {
    if (new_size < old_size) TRY(sys_munmap(address + new_size, old_size - new_size));
    return (long)address;
  }
  const file_mapping *file = file_mappings_find(address, address + 1);
  description *shared = file ? file->shared : NULL;
  if (MIN(old_size, new_size) > (shared ? file->end : from.end) - address) return -EFAULT;
  off_t offset = shared ? file->offset + (off_t)(address - file->start) : 0;
  int type = shared ? MAP_SHARED : MAP_PRIVATE;
  if (!shared && (file || from.backing != VirtualMemory_Backing_ANONYMOUS)) {
    return may_move ? refuse(ENOMEM, "only private memory and shared files can grow or move")
                    : -ENOMEM;
  }
  if (!is_fixed) {
    long grown = map_memory(address + old_size, new_size - old_size, from.permissions,
                            type | MAP_FIXED_NOREPLACE, shared, offset + (off_t)old_size);
    if (grown >= 0) return (long)address;
    if (!may_move) return -ENOMEM;
    wanted = 0;
  }
  int placing = is_fixed ? MAP_FIXED : 0;
  long start = shared
                   ? map_memory(wanted, new_size, from.permissions, type | placing, shared, offset)
                   : move_copy(&from, address, old_size, new_size, wanted, placing);
  if (start >= 0) sys_munmap(address, old_size);
  return start;
}

// Private anonymous pages become zeros again, and shared ones stay as they are.
static long discard(uint64_t start, uint64_t end) {
  LOCKED;
  for (area at; start < end && find_area(start, &at); start = at.end) {
    uint64_t stop = MIN(end, at.end);
    if (at.backing == VirtualMemory_Backing_SHARED) continue;
    if (at.backing != VirtualMemory_Backing_ANONYMOUS || file_mappings_find(start, stop)) {
      return refuse(EINVAL, "a private copy of a file cannot be discarded");
    }
    TRY(map_memory(start, stop - start, at.permissions, MAP_PRIVATE | MAP_FIXED, NULL, 0));
  }
  return 0;
}

long sys_madvise(uint64_t address, size_t size, int advice) {
  bool is_hint = (advice >= MADV_NORMAL && advice <= MADV_WILLNEED) || advice == MADV_FREE ||
                 (advice >= MADV_DOFORK && advice <= MADV_DODUMP) ||
                 (advice >= MADV_KEEPONFORK && advice <= MADV_PAGEOUT);
  if (!is_hint && advice != MADV_DONTNEED) return refuse(EINVAL, "that advice cannot be followed");
  TRY(require_mapped(address, size));
  return is_hint ? 0 : discard(address, address + roundup(size, PAGE_SIZE));
}

// Files are in memory, and no page is ever swapped out. So these three have only to check.
long sys_msync(uint64_t address, size_t size, int flags) {
  if (flags & ~(MS_ASYNC | MS_SYNC | MS_INVALIDATE) || (flags & MS_ASYNC && flags & MS_SYNC))
    return -EINVAL;
  return require_mapped(address, size);
}

long sys_mincore(uint64_t address, size_t size, uint8_t *resident) {
  TRY(require_mapped(address, size));
  for (size_t page = 0; page < howmany(size, PAGE_SIZE); page++)
    TRY(PUT_USER(resident + page, &(uint8_t){1}));
  return 0;
}

long sys_mlock(uint64_t address, size_t size) {
  return require_mapped(address & -PAGE_SIZE, size + address % PAGE_SIZE);
}
