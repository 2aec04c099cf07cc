#include "files/status.h"

#include <sys/sysmacros.h>

#include "files/buffered.h"
#include "files/devices.h"
#include "waiting/clock.h"

enum { DIRECTORY_DEVICE = 1, OWN_DEVICE, SOCKET_DEVICE };

struct stat own_stat(mode_t mode, ino_t id, off_t size) {
  struct timespec boot = to_calendar(0);
  return (struct stat){.st_dev = OWN_DEVICE,
                       .st_ino = id,
                       .st_nlink = 1,
                       .st_mode = mode,
                       .st_uid = USER_ID,
                       .st_gid = USER_ID,
                       .st_size = size,
                       .st_blksize = PAGE_SIZE,
                       .st_blocks = howmany(size, PAGE_SIZE) * (PAGE_SIZE / 512),
                       .st_atim = boot,
                       .st_mtim = boot,
                       .st_ctim = boot};
}

struct stat stat_of(FileStatus status) {
  static const mode_t types[] = {
      [FileKind_REGULAR] = S_IFREG, [FileKind_DIRECTORY] = S_IFDIR, [FileKind_PIPE] = S_IFIFO,
      [FileKind_DEVICE] = S_IFCHR,  [FileKind_LINK] = S_IFLNK,      [FileKind_SOCKET] = S_IFSOCK};
  FileKind kind = FileStatus_get_kind(status);
  mode_t mode = (kind <= FileKind_SOCKET ? types[kind] : 0) | (FileStatus_get_mode(status) & 07777);
  struct stat result =
      own_stat(mode, FileStatus_get_id(status), (off_t)FileStatus_get_size(status));
  result.st_dev = DIRECTORY_DEVICE;
  result.st_rdev = FileStatus_get_device(status);
  // A server of release 0.1 does not count links.
  bool is_linked =
      FileStatus_get_linked(status) || kind == FileKind_PIPE || kind >= FileKind_SOCKET;
  result.st_nlink = MAX(FileStatus_get_links(status), is_linked);
  result.st_atim = to_calendar(FileStatus_get_accessed(status));
  result.st_mtim = to_calendar(FileStatus_get_modified(status));
  result.st_ctim = to_calendar(FileStatus_get_changed(status));
  return result;
}

// The dynamic linker takes two files with one id for the same library.
static ino_t id_of_path(const char *path) {
  ino_t hash = 14695981039346656037ul;
  while (*path) hash = (hash ^ (uint8_t)*path++) * 1099511628211ul;
  return hash;
}

static struct stat unserved_status(const description *target) {
  const content *file = target->state;
  if (target->kind == PACKAGED)
    return own_stat(S_IFREG | 0555, id_of_path(file->path), (off_t)file->size);
  if (target->kind == GENERATED) {
    return own_stat(file->is_directory ? S_IFDIR | 0555 : S_IFREG | 0444, id_of_path(file->path),
                    0);
  }
  struct stat result = own_stat(0600, target->kind, 0);
  if (target->kind == RANDOM) {
    result.st_mode = S_IFCHR | 0666;
    result.st_rdev = makedev(1, target->position);
    result.st_ino = (ino_t)target->position << 8;
  } else if (target->kind <= ERROR) {
    result.st_mode |= is_terminal(target) ? S_IFCHR : S_IFIFO;
  }
  return result;
}

long description_status(const description *target, struct stat *result) {
  if (!target->file) {
    *result = unserved_status(target);
    return 0;
  }
  CAP_CALL(call, 0, 0);
  File_status_begin(&call, target->file);
  File_status_results results;
  TRY(errno_of(File_status_await(&call, &results)));
  *result = stat_of(File_status_results_get_status(results));
  if (target->kind == SOCKET) result->st_dev = SOCKET_DEVICE;
  return 0;
}
