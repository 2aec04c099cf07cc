// Syscalls on names. Every path is made absolute here, and then resolved by the root Directory.
#include "layer.h"

#define OWN_EXECUTABLE "/proc/self/exe"

static long locate(cap_id file, char result[PATH_MAX]) {
  FileError error;
  return file_errno_of(File_locate(file, &error, result, PATH_MAX, NULL, 0), &error);
}

long absolute_path(int base, const char *path, char result[PATH_MAX]) {
  TRY(check_pointer(path));
  if (!*path) return -ENOENT;
  if (!strcmp(path, OWN_EXECUTABLE)) path = process.executable;
  size_t length = 0;
  if (*path != '/') {
    if (base == AT_FDCWD) {
      lock_process();
      strcpy(result, process.directory);
      unlock_process();
    } else {
      descriptor directory;
      TRY(descriptor_get(base, &directory));
      if (directory.kind != STORED) return -ENOTDIR;
      TRY(locate(directory.file, result));
    }
    length = strlen(result);
    if (length > 1) result[length++] = '/';
  }
  if (length + strlen(path) >= PATH_MAX) return -ENAMETOOLONG;
  strcpy(result + length, path);
  return 0;
}

static long open_absolute(const char *path, uint8_t flags, mode_t mode, cap_id *file) {
  FileError error;
  cap_status status = Directory_open(caps.root, path, flags, mode, &error, file, NULL);
  return status == CAP_OVERLOADED ? -EMFILE : file_errno_of(status, &error);
}

long open_path(int base, const char *path, uint8_t flags, cap_id *file) {
  char absolute[PATH_MAX];
  TRY(absolute_path(base, path, absolute));
  return open_absolute(absolute, flags, 0, file);
}

// These names stand for what the process itself holds, so no file system can serve them.
static int standard_stream_at(const char *path) {
  static const char names[][12] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
  for (int fd = 0; fd < 3; fd++) {
    if (!strcmp(path, names[fd])) return fd;
  }
  return -1;
}

static uint8_t open_flags_of(int flags) {
  uint8_t kind = flags & O_DIRECTORY ? OPEN_DIRECTORY : 0;
  if (flags & O_PATH) return kind;
  int access = flags & O_ACCMODE;
  return kind | (access != O_WRONLY ? OPEN_READ : 0) | (access != O_RDONLY ? OPEN_WRITE : 0) |
         (flags & O_CREAT ? OPEN_CREATE : 0) | (flags & O_EXCL ? OPEN_EXCLUSIVE : 0) |
         (flags & O_TRUNC ? OPEN_TRUNCATE : 0);
}

long sys_openat(int base, const char *path, int flags, mode_t mode) {
  if ((flags & O_TMPFILE) == O_TMPFILE) return -EOPNOTSUPP;
  char absolute[PATH_MAX];
  TRY(absolute_path(base, path, absolute));
  int stream = standard_stream_at(absolute);
  if (stream >= 0) return sys_fcntl(stream, flags & O_CLOEXEC ? F_DUPFD_CLOEXEC : F_DUPFD, 0);

  descriptor opened = {.kind = STORED,
                       .flags = flags & (O_ACCMODE | O_APPEND | O_NONBLOCK),
                       .close_on_exec = flags & O_CLOEXEC};
  if (!strcmp(absolute, "/dev/urandom") || !strcmp(absolute, "/dev/random")) {
    if (!caps.entropy) return -EPERM;
    opened.kind = RANDOM;
  } else {
    TRY(open_absolute(absolute, open_flags_of(flags), mode & ~process.umask, &opened.file));
  }
  return descriptor_add(opened);
}

long sys_mkdirat(int base, const char *path, mode_t mode) {
  char absolute[PATH_MAX];
  TRY(absolute_path(base, path, absolute));
  FileError error;
  return file_errno_of(Directory_makeDirectory(caps.root, absolute, mode & ~process.umask, &error),
                       &error);
}

long sys_unlinkat(int base, const char *path, int flags) {
  if (flags & ~AT_REMOVEDIR) return -EINVAL;
  char absolute[PATH_MAX];
  TRY(absolute_path(base, path, absolute));
  FileError error;
  return file_errno_of(Directory_remove(caps.root, absolute, flags, &error), &error);
}

long sys_renameat(int from_base, const char *from, int to_base, const char *to) {
  char absolute_from[PATH_MAX], absolute_to[PATH_MAX];
  TRY(absolute_path(from_base, from, absolute_from));
  TRY(absolute_path(to_base, to, absolute_to));
  FileError error;
  return file_errno_of(Directory_rename(caps.root, absolute_from, absolute_to, &error), &error);
}

long sys_readlinkat(int base, const char *path, char *to, size_t size) {
  TRY(sys_faccessat(base, path, F_OK));
  if (strcmp(path, OWN_EXECUTABLE) != 0) return -EINVAL;
  size = MIN(size, strlen(process.executable));
  memcpy(to, process.executable, size);
  return (long)size;
}

static long enter(int base, const char *path) {
  cap_id directory;
  TRY(open_path(base, path, OPEN_DIRECTORY, &directory));
  char canonical[PATH_MAX];
  long result = locate(directory, canonical);
  cap_release(directory);
  TRY(result);
  lock_process();
  strcpy(process.directory, canonical);
  unlock_process();
  return 0;
}

long sys_chdir(const char *path) { return enter(AT_FDCWD, path); }

long sys_fchdir(int fd) { return fd < 0 ? -EBADF : enter(fd, "."); }

long sys_getcwd(char *to, size_t size) {
  lock_process();
  size_t needed = strlen(process.directory) + 1;
  if (needed <= size) memcpy(to, process.directory, needed);
  unlock_process();
  return needed <= size ? (long)needed : -ERANGE;
}

long sys_umask(mode_t mask) {
  return __atomic_exchange_n(&process.umask, mask & 0777, __ATOMIC_RELAXED);
}
