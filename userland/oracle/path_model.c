// Random operations on a small tree of directories, links and files with all kinds of modes. Each
// must succeed or fail as on Linux, with the same error.
#include <sys/syscall.h>

#include "oracle.h"

#define NO_REPLACE 1
#define EXCHANGE 2

static uint32_t seed = 1;

static unsigned below(unsigned limit) { return next_random(&seed) % limit; }

// No path has `..` before its end, and no link has it at all, so nothing outside is changed.
static void random_path(char *path, int may_go_up) {
  static const char *const names[] = {"a", "b", "c", "a", "b", "c", "d", "."};
  *path = '\0';
  for (unsigned depth = below(2) ? 1 : 1 + below(3); depth--;) {
    strcat(strcat(path, names[below(8)]), depth || !below(12) ? "/" : "");
  }
  if (may_go_up && !below(30)) strcat(path, "/..");
}

static long describe(int result, const struct stat *status) {
  if (result) return result;
  // File systems disagree on a directory's size and links.
  if (S_ISDIR(status->st_mode)) return status->st_mode;
  return status->st_mode + 1000000 * status->st_nlink + 100000000 * status->st_size;
}

static long try_open(const char *path) {
  static const int extras[] = {O_CREAT, O_CREAT, O_EXCL, O_TRUNC, O_NOFOLLOW, O_DIRECTORY, 0, 0};
  int flags = below(3);
  for (int i = 0; i < 2; i++) flags |= extras[below(8)];
  // Linux changed its answer to this pair in 6.4.
  if (flags & O_CREAT) flags &= ~O_DIRECTORY;
  int fd = open(path, flags, below(4) ? 0644 : 0444);
  return fd < 0 ? -1 : close(fd);
}

static long try_chmod(const char *path) {
  static const mode_t modes[] = {0700, 0700, 0755, 0755, 0500, 0600, 0300, 0};
  struct stat here, there;
  if (stat(".", &here) || stat(path, &there)) return -1;
  return here.st_ino == there.st_ino ? 0 : chmod(path, modes[below(8)]);
}

static long try_one(unsigned operation, const char *path, const char *other) {
  struct stat status;
  char target[32];
  switch (operation) {
    case 0:
    case 1:
      return mkdir(path, 0755);
    case 2:
      return rmdir(path);
    case 3:
    case 4:
      return unlink(path);
    case 5:
      return symlink(other, path);
    case 6:
      return linkat(AT_FDCWD, other, AT_FDCWD, path, below(2) ? AT_SYMLINK_FOLLOW : 0);
    case 7:
      return rename(path, other);
    case 8:
      return syscall(SYS_renameat2, AT_FDCWD, other, AT_FDCWD, path,
                     below(2) ? EXCHANGE : NO_REPLACE);
    case 9:
      return describe(stat(path, &status), &status);
    case 10:
      return describe(lstat(path, &status), &status);
    case 11:
      return readlink(path, target, sizeof target);
    case 12:
      return access(path, below(8));
    case 13:
      return try_chmod(path);
    default:
      return try_open(path);
  }
}

int main(void) {
  become_ordinary_user();
  umask(022);
  for (int round = 0; round < 3000; round++) {
    char path[32], other[32];
    if (round % 300 == 0) {
      sprintf(path, "tree%d", round);
      if (mkdir(path, 0755) || chdir(path)) abort();
    }
    unsigned operation = below(16);
    random_path(path, operation < 9);
    random_path(other, 0);
    errno = 0;
    long result = try_one(operation, path, other);
    printf("%d: %u %s %s = %ld %d\n", round, operation, path, other, result,
           result < 0 ? errno : 0);
  }
}
