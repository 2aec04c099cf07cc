// The calls that make, remove and read names.
#ifndef LAYER_NAMES_H
#define LAYER_NAMES_H

#include <sys/types.h>

long sys_mkdirat(int base, const char *path, mode_t mode);
long sys_mknodat(int base, const char *path, mode_t mode);
long sys_unlinkat(int base, const char *path, int flags);
long sys_renameat2(int from_base, const char *from, int to_base, const char *to, unsigned flags);
long sys_linkat(int from_base, const char *from, int to_base, const char *to, int flags);
long sys_symlinkat(const char *target, int base, const char *path);
long sys_readlinkat(int base, const char *path, char *to, int size);
long sys_umask(mode_t mask);

#endif
