#include "files/names.h"

#include <sys/stat.h>

#include "base/process.h"
#include "base/user.h"
#include "files/open.h"
#include "files/served.h"

static uint16_t new_mode(mode_t mode) { return mode & 07777 & ~process.umask; }

// Finds a name that is to be made.
static long find_free_name(int base, const char *path, place *result) {
  long outcome = find_name(base, path, result);
  if (outcome != -EACCES || result->kind == IN_DIRECTORY) return outcome;
  HELD(there);
  if (result->kind == OWN_FILE) TRY(open_place(result, O_PATH, 0, &there));
  return -EEXIST;
}

long sys_mkdirat(int base, const char *path, mode_t mode) {
  PLACE(where);
  TRY(find_free_name(base, path, &where));
  FileError error;
  return file_errno_of(
      Directory_makeDirectory(caps.root, where.path, new_mode(mode & 01777), &error), &error);
}

long sys_mknodat(int base, const char *path, mode_t mode) {
  mode_t type = mode & S_IFMT;
  if (type == S_IFCHR || type == S_IFBLK || type == S_IFDIR) return -EPERM;
  if (type && type != S_IFREG && type != S_IFIFO && type != S_IFSOCK) return -EINVAL;
  FileKind kind = type == S_IFIFO    ? FileKind_PIPE
                  : type == S_IFSOCK ? FileKind_SOCKET
                                     : FileKind_REGULAR;
  PLACE(where);
  TRY(find_free_name(base, path, &where));
  FileError error;
  return file_errno_of(Directory_makeNode(caps.root, where.path, kind, new_mode(mode), &error),
                       &error);
}

long sys_unlinkat(int base, const char *path, int flags) {
  if (flags & ~AT_REMOVEDIR) return -EINVAL;
  PLACE(where);
  TRY(find_name(base, path, &where));
  FileError error;
  return file_errno_of(Directory_remove(caps.root, where.path, flags, &error), &error);
}

long sys_renameat2(int from_base, const char *from, int to_base, const char *to, unsigned flags) {
  enum { NO_REPLACE = 1, EXCHANGE = 2 };
  if (flags > EXCHANGE) return -EINVAL;
  PLACE(old);
  PLACE(new);
  TRY(find_name(from_base, from, &old));
  TRY(find_name(to_base, to, &new));
  FileError error;
  return file_errno_of(
      flags ? Directory_renameExactly(caps.root, old.path, new.path, flags == EXCHANGE, &error)
            : Directory_rename(caps.root, old.path, new.path, &error),
      &error);
}

long sys_linkat(int from_base, const char *from, int to_base, const char *to, int flags) {
  if (flags & ~(AT_SYMLINK_FOLLOW | AT_EMPTY_PATH)) return -EINVAL;
  bool follows = flags & AT_SYMLINK_FOLLOW;
  PLACE(old);
  PLACE(new);
  TRY(find_place(from_base, from, (flags & AT_EMPTY_PATH) | (follows ? 0 : AT_SYMLINK_NOFOLLOW),
                 &old));
  TRY(find_free_name(to_base, to, &new));
  FileError error;
  if (old.kind == OPEN_FILE && old.open->kind == STORED) {
    if (locate_file(old.open->file, old.path, NULL)) {
      return file_errno_of(
          Directory_nameFile(caps.root, cap_copy(old.open->file), new.path, &error), &error);
    }
    follows = false;
  } else if (old.kind != IN_DIRECTORY) {
    return -EXDEV;
  }
  return file_errno_of(Directory_addName(caps.root, old.path, new.path, follows, &error), &error);
}

long sys_symlinkat(const char *target, int base, const char *path) {
  char text[PATH_MAX];
  TRY(get_user_path(text, target));
  if (!*text) return -ENOENT;
  PLACE(where);
  TRY(find_free_name(base, path, &where));
  FileError error;
  return file_errno_of(Directory_makeLink(caps.root, where.path, text, &error), &error);
}

static long read_link(const place *where, char target[PATH_MAX]) {
  if (where->kind == OWN_LINK) {
    strcpy(target, where->path);
    return 0;
  }
  if (where->kind == OWN_FILE || !caps.root) {
    HELD(file);
    TRY(open_place(where, O_PATH, 0, &file));
    return -EINVAL;
  }
  FileError error;
  cap_status status = Directory_readLink(caps.root, where->path, &error, target, PATH_MAX);
  return status == CAP_UNIMPLEMENTED ? -EINVAL : file_errno_of(status, &error);
}

long sys_readlinkat(int base, const char *path, char *to, int size) {
  if (size <= 0) return -EINVAL;
  PLACE(where);
  TRY(find_place(base, path, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH, &where));
  bool is_empty = !measure_user_text(path, 1);
  if (is_empty && (where.kind != OPEN_FILE || !where.open->file)) return -ENOENT;
  if (is_empty) TRY(locate_file(where.open->file, where.path, NULL));
  char target[PATH_MAX];
  long result = read_link(&where, target);
  if (result == -EXDEV) {
    TRY(find_foreign_place(where.path, false, &where));
    result = read_link(&where, target);
  }
  TRY(is_empty && result == -EINVAL ? -ENOENT : result);
  size_t length = MIN((size_t)size, strlen(target));
  TRY(copy_user(to, target, length));
  return (long)length;
}

long sys_umask(mode_t mask) {
  return __atomic_exchange_n(&process.umask, mask & 0777, __ATOMIC_RELAXED);
}
