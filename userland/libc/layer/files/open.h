// The calls that make descriptions of files, pipes and counters.
#ifndef LAYER_OPEN_H
#define LAYER_OPEN_H

#include <time.h>

#include "files/places.h"

// The flags are those of `open`. The result may be set even on failure, so it should be HELD.
long open_place(const place *where, int flags, mode_t mode, description **result);
long open_path(int base, const char *path, int flags, description **result);

long sys_openat(int base, const char *path, int flags, mode_t mode);
long sys_chdir(int base, const char *path);
long sys_pipe2(int *fds, int flags);
long sys_memfd_create(const char *name, unsigned flags);
long sys_eventfd2(unsigned value, int flags);
long sys_timerfd_create(clockid_t clock, int flags);
long sys_timerfd_settime(int fd, int flags, const struct itimerspec *wanted,
                         struct itimerspec *old);
long sys_timerfd_gettime(int fd, struct itimerspec *result);

#endif
