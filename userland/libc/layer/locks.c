// Advisory locks. Those of `fcntl` belong to the pid, and those of `flock` to the open file.
#include <sys/file.h>

#include "layer.h"

#define RETRY_NANOSECONDS 1000000
#define THE_FILE_ITSELF 0
#define END_OF_ALL UINT64_MAX

static long take(cap_id file, uint32_t owner, File_Lock kind, uint64_t start, uint64_t end,
                 bool wait) {
  for (;;) {
    FileError error;
    long result = file_errno_of(
        File_lock(file, owner, kind, start, end, false, &error, NULL, NULL, NULL, NULL), &error);
    if (result != -EAGAIN || !wait) return result == -ENOSPC ? -ENOLCK : result;
    TRY(sleep_for(RETRY_NANOSECONDS));
  }
}

static long describe_obstacle(cap_id file, File_Lock kind, uint64_t start, uint64_t end,
                              struct flock *range) {
  FileError error;
  uint32_t holder;
  long result = file_errno_of(
      File_lock(file, process.pid, kind, start, end, true, &error, &holder, &kind, &start, &end),
      &error);
  if (result != -EAGAIN) {
    range->l_type = F_UNLCK;
    return result;
  }
  *range = (struct flock){.l_type = kind == File_Lock_SHARED ? F_RDLCK : F_WRLCK,
                          .l_start = (off_t)start,
                          .l_len = end == END_OF_ALL ? 0 : (off_t)(end - start),
                          .l_pid = holder ? (int)holder : -1};
  return 0;
}

static long origin_of(cap_id file, int whence) {
  FileError error;
  int64_t position = 0;
  struct stat status;
  switch (whence) {
    case SEEK_SET:
      return 0;
    case SEEK_CUR:
      TRY(file_errno_of(File_seek(file, 0, File_Origin_POSITION, &error, &position), &error));
      return position;
    case SEEK_END:
      TRY(stat_file(file, &status));
      return status.st_size;
    default:
      return -EINVAL;
  }
}

long lock_range(descriptor target, int command, struct flock *range) {
  TRY(check_pointer(range));
  int type = range->l_type, access = target.flags & O_ACCMODE;
  if (!target.file || type < F_RDLCK || type > F_UNLCK) return -EINVAL;
  File_Lock kind = type == F_UNLCK   ? File_Lock_NONE
                   : type == F_RDLCK ? File_Lock_SHARED
                                     : File_Lock_EXCLUSIVE;
  long from = origin_of(target.file, range->l_whence), to;
  TRY(from);
  if (__builtin_add_overflow(from, range->l_start, &from) ||
      __builtin_add_overflow(from, range->l_len, &to) || from < 0 || to < 0) {
    return -EINVAL;
  }
  uint64_t start = MIN(from, to), end = range->l_len ? (uint64_t)MAX(from, to) : END_OF_ALL;
  if (command == F_GETLK) return describe_obstacle(target.file, kind, start, end, range);
  if ((type == F_RDLCK && access == O_WRONLY) || (type == F_WRLCK && access == O_RDONLY)) {
    return -EBADF;
  }
  process.has_locked_files = true;
  return take(target.file, process.pid, kind, start, end, command == F_SETLKW);
}

void unlock_file(cap_id file, int pid) { take(file, pid, File_Lock_NONE, 0, END_OF_ALL, false); }

void unlock_all_files(int pid) {
  for (const descriptor *at = descriptors; at < descriptors + MAX_DESCRIPTORS; at++) {
    if (at->kind == STORED) unlock_file(at->file, pid);
  }
}

long sys_flock(int fd, int operation) {
  descriptor target;
  TRY(descriptor_get(fd, &target));
  int type = operation & ~LOCK_NB;
  if (!target.file || (type != LOCK_SH && type != LOCK_EX && type != LOCK_UN)) return -EINVAL;
  File_Lock kind = type == LOCK_UN   ? File_Lock_NONE
                   : type == LOCK_SH ? File_Lock_SHARED
                                     : File_Lock_EXCLUSIVE;
  return take(target.file, THE_FILE_ITSELF, kind, 0, END_OF_ALL, !(operation & LOCK_NB));
}
