// `poll` and `select`. Only a pipe can be unready: the console cannot be asked.
#include "layer.h"

#define READABLE (POLLIN | POLLRDNORM)
#define WRITABLE (POLLOUT | POLLWRNORM)

// Finds what has happened to one descriptor, or else watches it if `waiting`.
static short look_at(const struct pollfd *entry, bool waiting) {
  descriptor target;
  if (entry->fd < 0) return 0;
  if (descriptor_get(entry->fd, &target) < 0) return POLLNVAL;
  if (target.kind == INPUT) return entry->events & READABLE;
  if (target.kind == OUTPUT || target.kind == ERROR) return entry->events & WRITABLE;
  if (target.kind != PIPE) return entry->events & (READABLE | WRITABLE);

  bool writer = (target.flags & O_ACCMODE) == O_WRONLY, ready, peer_gone;
  if (File_poll(target.file, &ready, &peer_gone) != CAP_OK) return POLLERR;
  short events = ready ? entry->events & (writer ? WRITABLE : READABLE) : 0;
  if (peer_gone) events |= writer ? POLLERR : POLLHUP;
  if (!events && waiting) {
    if (ready) {
      // Only the peer's end matters, and a watch would not wait.
      this_thread()->watcher->must_poll = true;
    } else {
      watch_add(target.file, File_ID, FILE_WAIT_METHOD);
    }
  }
  return events;
}

static long poll_for(struct pollfd *fds, nfds_t count, uint64_t timeout) {
  if (count > MAX_DESCRIPTORS) return -EINVAL;
  if (!count && timeout != CAP_FOREVER) return sleep_for(timeout);
  bool timed = timeout && timeout != CAP_FOREVER;
  uint64_t start = 0, time = 0;
  if (timed) TRY(now(&start));
  for (uint64_t left = timeout;; left = timeout - MIN(timeout, time - start)) {
    long found = 0;
    watch_begin();
    for (nfds_t i = 0; i < count; i++) {
      fds[i].revents = look_at(&fds[i], left && !found);
      found += fds[i].revents != 0;
    }
    if (found || !left) return found;
    TRY(watch_wait(left));
    if (timed) TRY(now(&time));
  }
}

long sys_poll(struct pollfd *fds, nfds_t count, int milliseconds) {
  return poll_for(fds, count, milliseconds < 0 ? CAP_FOREVER : milliseconds * 1000000ul);
}

long sys_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout) {
  uint64_t nanoseconds;
  TRY(to_nanoseconds(timeout, &nanoseconds));
  return poll_for(fds, count, nanoseconds);
}

static int keep_if(fd_set *set, int fd, bool happened) {
  if (!set || !FD_ISSET(fd, set)) return 0;
  if (!happened) FD_CLR(fd, set);
  return happened;
}

long sys_pselect(int count, fd_set *in, fd_set *out, fd_set *unusual,
                 const struct timespec *timeout) {
  if (count < 0) return -EINVAL;
  struct pollfd fds[MAX_DESCRIPTORS];
  nfds_t used = 0;
  for (int fd = 0; fd < MIN(count, MAX_DESCRIPTORS); fd++) {
    short events = (in && FD_ISSET(fd, in) ? POLLIN : 0) | (out && FD_ISSET(fd, out) ? POLLOUT : 0);
    if (events) fds[used++] = (struct pollfd){.fd = fd, .events = events};
  }
  TRY(sys_ppoll(fds, used, timeout));
  for (nfds_t i = 0; i < used; i++) {
    if (fds[i].revents & POLLNVAL) return -EBADF;
  }
  long found = 0;
  for (nfds_t i = 0; i < used; i++) {
    found += keep_if(in, fds[i].fd, fds[i].revents & (POLLIN | POLLHUP | POLLERR));
    found += keep_if(out, fds[i].fd, fds[i].revents & (POLLOUT | POLLERR));
  }
  for (int fd = 0; fd < MIN(count, MAX_DESCRIPTORS); fd++) keep_if(unusual, fd, false);
  return found;
}

long sys_select(int count, fd_set *in, fd_set *out, fd_set *unusual, struct timeval *timeout) {
  if (!timeout) return sys_pselect(count, in, out, unusual, NULL);
  const struct timespec precise = {timeout->tv_sec, timeout->tv_usec * 1000};
  return sys_pselect(count, in, out, unusual, &precise);
}
