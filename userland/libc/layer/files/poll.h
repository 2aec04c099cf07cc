// `poll` and `select`.
#ifndef LAYER_POLL_H
#define LAYER_POLL_H

#include <poll.h>
#include <sys/select.h>

#include "base/thread.h"
#include "files/description.h"

// As a description's `events`, but in the bits of `poll` and `epoll`.
uint32_t poll_description(description *target, uint32_t wanted, uint64_t *serial, bool will_wait);

long sys_poll(struct pollfd *fds, nfds_t count, int milliseconds);
long sys_ppoll(struct pollfd *fds, nfds_t count, struct timespec *timeout, const signal_set *mask,
               size_t mask_size);
long sys_select(int count, fd_set *in, fd_set *out, fd_set *unusual, struct timeval *timeout);
long sys_pselect(int count, fd_set *in, fd_set *out, fd_set *unusual, struct timespec *timeout,
                 const void *mask_and_size);

#endif
