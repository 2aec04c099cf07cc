// Mappings. Linux's PROT bits are the same as VirtualMemory's.
#include "layer.h"

#define PROT_ALL (PROT_READ | PROT_WRITE | PROT_EXEC)
#define PROT_DATA (PROT_READ | PROT_WRITE)
#define ADDRESS_SPACE_BYTES ((size_t)1 << 46)

static long map(uint64_t address, size_t size, int protection) {
  cap_status status = VirtualMemory_map(caps.memory, address, size, protection, &address);
  if (status == CAP_FAILED && !(protection & PROT_EXEC)) return -EEXIST;
  TRY(errno_of(status));
  return (long)address;
}

long map_private(size_t size) { return map(0, size, PROT_DATA); }

static long map_shared(uint64_t address, size_t size, int protection) {
  cap_id object = 0;
  TRY(errno_of(FrameAllocator_allocate(caps.frames, size, &object)));
  cap_status status =
      VirtualMemory_mapObject(caps.memory, address, size, protection, object, 0, &address);
  cap_release(object);
  TRY(errno_of(status));
  return (long)address;
}

// The mapping is a copy, made now.
static long map_file(uint64_t address, size_t size, int protection, cap_id file, off_t offset) {
  long start = map(address, size, PROT_DATA);
  TRY(start);
  struct stat status;
  long result = stat_file(file, &status);
  if (!result && !S_ISCHR(status.st_mode)) result = read_file(file, (void *)start, size, offset);
  if (result >= 0 && protection != PROT_DATA) result = sys_mprotect(start, size, protection);
  if (result >= 0) return start;
  sys_munmap(start, size);
  return result == -EISDIR ? -ENODEV : result;
}

// Puts the file's own pages in the place of what is mapped at `start`, as far as there are any.
static long share_file(uint64_t start, size_t size, int protection, cap_id file, uint64_t at) {
  for (uint64_t done = 0, piece = 0; done < size; done += piece) {
    FileError error;
    cap_id object = 0;
    uint64_t offset = 0;
    TRY(file_errno_of(File_share(file, at + done, size - done, &error, &object, &offset, &piece),
                      &error));
    if (!object) break;
    piece = MIN(piece, size - done);
    sys_munmap(start + done, piece);
    cap_status status =
        VirtualMemory_mapObject(caps.memory, start + done, piece, protection, object, offset, NULL);
    cap_release(object);
    TRY(errno_of(status));
  }
  return 0;
}

static long map_shared_file(uint64_t address, size_t size, int protection, cap_id file,
                            off_t offset) {
  long start = map(address, size, protection);
  TRY(start);
  long result = share_file(start, roundup(size, PAGE_SIZE), protection, file, offset);
  if (!result) return start;
  sys_munmap(start, size);
  // A packaged file never changes, so a copy is just as good.
  if (result == -EROFS) return map_file(address, size, protection, file, offset);
  return result == -ENOSPC ? -ENOMEM : result == -EINVAL ? -ENODEV : result;
}

long sys_mmap(uint64_t address, size_t size, int protection, int flags, int fd, off_t offset) {
  if (!size || !(flags & MAP_TYPE) || protection & ~PROT_ALL || offset < 0) return -EINVAL;
  if (offset % PAGE_SIZE) return -EINVAL;
  if (size > ADDRESS_SPACE_BYTES) return -ENOMEM;
  bool shared = (flags & MAP_TYPE) != MAP_PRIVATE;
  descriptor source = {0};
  if (!(flags & MAP_ANONYMOUS)) {
    TRY(descriptor_get(fd, &source));
    if ((source.flags & O_ACCMODE) == O_WRONLY) return -EACCES;
    if (source.kind != STORED) return -ENODEV;
    if (shared && protection & PROT_WRITE && (source.flags & O_ACCMODE) == O_RDONLY) return -EACCES;
  }
  if (!(flags & (MAP_FIXED | MAP_FIXED_NOREPLACE))) {
    address = 0;
  } else if (!address) {
    return -EINVAL;
  } else if (!(flags & MAP_FIXED_NOREPLACE)) {
    TRY(sys_munmap(address, size));
  }
  if (source.file && shared) return map_shared_file(address, size, protection, source.file, offset);
  if (source.file) return map_file(address, size, protection, source.file, offset);
  return shared ? map_shared(address, size, protection) : map(address, size, protection);
}

long sys_munmap(uint64_t address, size_t size) {
  return errno_of(VirtualMemory_unmap(caps.memory, address, size));
}

long sys_mprotect(uint64_t address, size_t size, int protection) {
  if (protection & ~PROT_ALL) return -EINVAL;
  if (!size) return 0;
  cap_status status = VirtualMemory_protect(caps.memory, address, size, protection);
  // Only code can be against a policy. Otherwise, the range has a hole.
  return status == CAP_FAILED && !(protection & PROT_EXEC) ? -ENOMEM : errno_of(status);
}

// Mere hints can be ignored. MADV_DONTNEED and the like promise an effect.
long sys_madvise(int advice) {
  bool is_hint = (advice >= MADV_NORMAL && advice <= MADV_WILLNEED) || advice == MADV_FREE ||
                 (advice >= MADV_MERGEABLE && advice <= MADV_DODUMP);
  return is_hint ? 0 : -ENOSYS;
}
