// The calls that read and change a file's status. A null path stands for the descriptor itself.
#ifndef LAYER_ATTRIBUTES_H
#define LAYER_ATTRIBUTES_H

#include <sys/stat.h>
#include <sys/time.h>
#include <utime.h>

// Into the layer's own memory.
long status_at(int base, const char *path, int flags, struct stat *result);

long sys_fstatat(int base, const char *path, struct stat *result, int flags);
long sys_statx(int base, const char *path, int flags, unsigned mask, void *result);
long sys_statfs(int base, const char *path, void *result);
long sys_faccessat(int base, const char *path, int mode, int flags);
long sys_chmod(int base, const char *path, mode_t mode, int flags);
long sys_chown(int base, const char *path, uid_t user, gid_t group, int flags);
long sys_truncate(int base, const char *path, off_t size);
long sys_fallocate(int fd, int mode, off_t offset, off_t size);
long sys_utimensat(int base, const char *path, const struct timespec *times, int flags);
long sys_futimesat(int base, const char *path, const struct timeval *times);
long sys_utime(const char *path, const struct utimbuf *times);

// Every call on extended attributes, which no file has.
typedef enum { XATTR_GET, XATTR_CHANGE, XATTR_LIST } xattr_use;
long sys_xattr(int base, const char *path, int flags, xattr_use use);

#endif
