// A file's status as `struct stat`, which on x86-64 is the same in musl as in Linux.
#ifndef LAYER_STATUS_H
#define LAYER_STATUS_H

#include <sys/stat.h>

#include "files/description.h"

struct stat stat_of(FileStatus status);

// For what no Directory has.
struct stat own_stat(mode_t mode, ino_t id, off_t size);

long description_status(const description *target, struct stat *result);

#endif
