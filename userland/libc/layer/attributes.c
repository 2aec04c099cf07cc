// A file's status, and changes to it. On x86-64, musl's `struct stat` is the kernel's.
#include "layer.h"

static struct stat stat_of(FileStatus status) {
  static const mode_t types[] = {[FileKind_REGULAR] = S_IFREG,
                                 [FileKind_DIRECTORY] = S_IFDIR,
                                 [FileKind_PIPE] = S_IFIFO,
                                 [FileKind_DEVICE] = S_IFCHR};
  FileKind kind = FileStatus_get_kind(status);
  off_t size = (off_t)FileStatus_get_size(status);
  struct timespec time = to_calendar(FileStatus_get_modified(status));
  return (struct stat){.st_dev = 1,
                       .st_ino = FileStatus_get_id(status),
                       .st_nlink = FileStatus_get_linked(status) || kind == FileKind_PIPE,
                       .st_mode = (kind <= FileKind_DEVICE ? types[kind] : 0) |
                                  (FileStatus_get_mode(status) & 07777),
                       .st_uid = USER_ID,
                       .st_gid = USER_ID,
                       .st_size = size,
                       .st_blksize = PAGE_SIZE,
                       .st_blocks = howmany(size, 512),
                       .st_atim = time,
                       .st_mtim = time,
                       .st_ctim = time};
}

long stat_file(cap_id file, struct stat *result) {
  CAP_CALL(call, 0, 0);
  File_status_begin(&call, file);
  File_status_results results;
  TRY(errno_of(File_status_await(&call, &results)));
  *result = stat_of(File_status_results_get_status(results));
  return 0;
}

long sys_fstat(int fd, struct stat *result) {
  descriptor target;
  TRY(descriptor_get(fd, &target));
  TRY(check_pointer(result));
  if (target.file) {
    TRY(stat_file(target.file, result));
    if (target.kind == PIPE) result->st_size = result->st_blocks = 0;
    return 0;
  }
  bool is_device = target.kind == RANDOM || is_terminal(target);
  *result = (struct stat){.st_ino = target.kind,
                          .st_nlink = 1,
                          .st_mode = (is_device ? S_IFCHR : S_IFIFO) | 0600,
                          .st_uid = USER_ID,
                          .st_gid = USER_ID,
                          .st_blksize = PAGE_SIZE};
  return 0;
}

long sys_fstatat(int base, const char *path, struct stat *result, int flags) {
  TRY(check_pointer(path));
  TRY(check_pointer(result));
  if (!*path && flags & AT_EMPTY_PATH) {
    if (base != AT_FDCWD) return sys_fstat(base, result);
    path = ".";
  }
  char absolute[PATH_MAX];
  TRY(absolute_path(base, path, absolute));
  CAP_CALL(call, PATH_MAX + 64, 0);
  Directory_status_params_set_path(Directory_status_begin(&call, caps.root), absolute);
  Directory_status_results results;
  cap_status status = Directory_status_await(&call, &results);
  TRY(file_errno_of(status, &(FileError){Directory_status_results_get_error(results)}));
  *result = stat_of(Directory_status_results_get_status(results));
  return 0;
}

long sys_faccessat(int base, const char *path, int mode) {
  if (mode & ~(R_OK | W_OK | X_OK)) return -EINVAL;
  struct stat status;
  TRY(sys_fstatat(base, path, &status, 0));
  return ((int)status.st_mode >> 6 & mode) == mode ? 0 : -EACCES;
}

// The File that a change applies to, for as long as the variable is in scope.
typedef struct {
  cap_id file;
  bool is_own;
} subject;

static void subject_close(subject *self) {
  if (self->is_own) cap_release(self->file);
}

#define SUBJECT(name) subject name __attribute__((cleanup(subject_close))) = {0}

static long subject_open(subject *self, int base, const char *path, uint8_t flags) {
  if (path) {
    TRY(open_path(base, path, flags, &self->file));
    self->is_own = true;
    return 0;
  }
  descriptor target;
  TRY(descriptor_get(base, &target));
  self->file = target.file;
  return target.file ? 0 : -EINVAL;
}

long sys_chmod(int base, const char *path, mode_t mode) {
  SUBJECT(target);
  TRY(subject_open(&target, base, path, 0));
  FileError error;
  return file_errno_of(File_setMode(target.file, mode, &error), &error);
}

long sys_chown(int base, const char *path, uid_t user, gid_t group) {
  SUBJECT(target);
  TRY(subject_open(&target, base, path, 0));
  bool same = (user == USER_ID || user == (uid_t)-1) && (group == USER_ID || group == (gid_t)-1);
  return same ? 0 : -EPERM;
}

long sys_truncate(int base, const char *path, off_t size) {
  if (size < 0) return -EINVAL;
  SUBJECT(target);
  TRY(subject_open(&target, base, path, OPEN_WRITE));
  FileError error;
  return file_errno_of(File_resize(target.file, (uint64_t)size, &error), &error);
}

long sys_utimensat(int base, const char *path, const struct timespec times[2]) {
  SUBJECT(target);
  TRY(subject_open(&target, base, path, 0));
  struct timespec time = times ? times[1] : (struct timespec){.tv_nsec = UTIME_NOW};
  if (time.tv_nsec == UTIME_OMIT) return 0;
  if (time.tv_nsec == UTIME_NOW) TRY(sys_clock_gettime(CLOCK_REALTIME, &time));
  if (time.tv_nsec < 0 || time.tv_nsec >= NANOSECONDS) return -EINVAL;
  FileError error;
  return file_errno_of(File_setModified(target.file, from_calendar(time), &error), &error);
}
