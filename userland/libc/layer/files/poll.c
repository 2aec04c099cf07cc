#include "files/poll.h"

#include "base/user.h"
#include "files/descriptors.h"
#include "signals/masks.h"
#include "waiting/clock.h"
#include "waiting/wait.h"

#define READABLE (POLLIN | POLLRDNORM)
#define WRITABLE (POLLOUT | POLLWRNORM)
#define SET_WORDS (MAX_DESCRIPTORS / 64)

uint32_t poll_description(description *target, uint32_t wanted, uint64_t *serial, bool will_wait) {
  if (!target->methods->events) return wanted & (READABLE | WRITABLE);
  uint16_t asked = (wanted & READABLE ? EVENT_READABLE : 0) |
                   (wanted & WRITABLE ? EVENT_WRITABLE : 0) |
                   (wanted & (EVENT_URGENT | EVENT_PEER_SHUT));
  uint32_t events = target->methods->events(target, asked, serial, will_wait);
  events |= (events & EVENT_READABLE ? READABLE : 0) | (events & EVENT_WRITABLE ? WRITABLE : 0);
  return events & (wanted | POLLERR | POLLHUP);
}

static short look_at(int fd, short wanted, bool will_wait) {
  if (fd < 0) return 0;
  HELD(target);
  if (descriptor_get(fd, &target) < 0) return POLLNVAL;
  return (short)poll_description(target, (uint16_t)wanted, &(uint64_t){0}, will_wait);
}

// Repeats a look at all descriptors until it finds something, or the time is up.
static long repeat(long (*look)(void *, bool will_wait), void *context, uint64_t nanoseconds) {
  uint64_t deadline = deadline_after(nanoseconds);
  collect_completions();
  for (;;) {
    long found = look(context, nanoseconds);
    if (found) return found;
    long result = wait_until(deadline);
    if (result) return result == -ETIMEDOUT ? 0 : result;
  }
}

typedef struct {
  struct pollfd *fds;
  nfds_t count;
} poll_list;

static long look_at_list(void *context, bool will_wait) {
  const poll_list *list = context;
  long found = 0;
  for (nfds_t i = 0; i < list->count; i++) {
    struct pollfd entry;
    TRY(GET_USER(&entry, &list->fds[i]));
    entry.revents = look_at(entry.fd, entry.events, will_wait && !found);
    TRY(PUT_USER(&list->fds[i].revents, &entry.revents));
    found += entry.revents != 0;
  }
  return found;
}

static long poll_for(struct pollfd *fds, nfds_t count, uint64_t nanoseconds) {
  if (count > process.limits[RLIMIT_NOFILE].rlim_cur) return -EINVAL;
  return repeat(look_at_list, &(poll_list){fds, count}, nanoseconds);
}

long sys_poll(struct pollfd *fds, nfds_t count, int milliseconds) {
  return poll_for(fds, count, milliseconds < 0 ? CAP_FOREVER : milliseconds * 1000000ul);
}

// Linux writes back the time that is left, where it can.
static void put_time_left(struct timespec *timeout) {
  struct timespec left = to_timespec(time_until(this_thread()->deadline));
  if (timeout && this_thread()->has_deadline) PUT_USER(timeout, &left);
}

long sys_ppoll(struct pollfd *fds, nfds_t count, struct timespec *timeout, const signal_set *mask,
               size_t mask_size) {
  uint64_t nanoseconds;
  TRY(get_user_duration(timeout, &nanoseconds));
  TRY(signals_mask_for_call(mask, mask_size));
  long result = poll_for(fds, count, nanoseconds);
  put_time_left(timeout);
  return result;
}

// Each has the sets for reading, for writing, and for unusual conditions.
typedef struct {
  int count;
  uint64_t wanted[3][SET_WORDS], found[3][SET_WORDS];
} selection;

static long look_at_sets(void *context, bool will_wait) {
  static const short asked[] = {POLLIN, POLLOUT, POLLPRI};
  static const short counted[] = {POLLIN | POLLHUP | POLLERR, POLLOUT | POLLERR, POLLPRI};
  selection *sets = context;
  long found = 0;
  for (int fd = 0; fd < sets->count; fd++) {
    uint64_t bit = 1ul << fd % 64;
    short wanted = 0;
    for (int i = 0; i < 3; i++) wanted |= sets->wanted[i][fd / 64] & bit ? asked[i] : 0;
    short events = wanted ? look_at(fd, wanted, will_wait && !found) : 0;
    if (events & POLLNVAL) return -EBADF;
    long before = found;
    for (int i = 0; i < 3; i++) {
      if (!(wanted & asked[i] && events & counted[i])) continue;
      sets->found[i][fd / 64] |= bit;
      found++;
    }
    // A hang-up that does not count here would end every watch at once.
    if (events && found == before) this_thread()->must_poll = true;
  }
  return found;
}

static long select_for(int count, fd_set *in, fd_set *out, fd_set *unusual, uint64_t nanoseconds) {
  if (count < 0) return -EINVAL;
  fd_set *const user_sets[] = {in, out, unusual};
  // As on Linux, bits past the end of the table are not looked at.
  selection sets = {.count = MIN(count, roundup(descriptors_end + 1, 64))};
  size_t size = howmany(sets.count, 64) * sizeof(uint64_t);
  for (int i = 0; i < 3; i++) TRY(user_sets[i] ? copy_user(sets.wanted[i], user_sets[i], size) : 0);
  long found = repeat(look_at_sets, &sets, nanoseconds);
  TRY(found);
  for (int i = 0; i < 3; i++) TRY(user_sets[i] ? copy_user(user_sets[i], sets.found[i], size) : 0);
  return found;
}

long sys_select(int count, fd_set *in, fd_set *out, fd_set *unusual, struct timeval *timeout) {
  if (!timeout) return select_for(count, in, out, unusual, CAP_FOREVER);
  struct timeval time;
  uint64_t nanoseconds;
  TRY(GET_USER(&time, timeout));
  if (__builtin_add_overflow(time.tv_sec, time.tv_usec / 1000000, &time.tv_sec)) return -EINVAL;
  time.tv_usec %= 1000000;
  TRY(timeval_to_nanoseconds(time, &nanoseconds));
  long result = select_for(count, in, out, unusual, nanoseconds);
  time = to_timeval(time_until(this_thread()->deadline));
  if (this_thread()->has_deadline) PUT_USER(timeout, &time);
  return result;
}

long sys_pselect(int count, fd_set *in, fd_set *out, fd_set *unusual, struct timespec *timeout,
                 const void *mask_and_size) {
  struct {
    const signal_set *mask;
    size_t size;
  } masking = {0};
  uint64_t nanoseconds;
  if (mask_and_size) TRY(GET_USER(&masking, mask_and_size));
  TRY(get_user_duration(timeout, &nanoseconds));
  TRY(signals_mask_for_call(masking.mask, masking.size));
  long result = select_for(count, in, out, unusual, nanoseconds);
  put_time_left(timeout);
  return result;
}
