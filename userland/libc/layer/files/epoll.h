// epoll. Its list is the process's own, so a forked child gets a copy, and `execve` closes it.
#ifndef LAYER_EPOLL_H
#define LAYER_EPOLL_H

#include <sys/epoll.h>

#include "base/thread.h"

long sys_epoll_create1(int flags);
long sys_epoll_ctl(int fd, int operation, int watched, const struct epoll_event *event);
long sys_epoll_pwait(int fd, struct epoll_event *events, int most, uint64_t nanoseconds,
                     const signal_set *mask, size_t mask_size);

#endif
