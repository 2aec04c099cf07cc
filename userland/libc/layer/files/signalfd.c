#include "files/signalfd.h"

#include <sys/signalfd.h>

#include "base/user.h"
#include "files/descriptors.h"
#include "signals/pending.h"
#include "waiting/wait.h"

static struct signalfd_siginfo record_of(const signal_info *info) {
  bool is_timer = info->code == SI_TIMER, is_child = info->signal == SIGCHLD && info->code > 0;
  return (struct signalfd_siginfo){.ssi_signo = (uint32_t)info->signal,
                                   .ssi_errno = info->error,
                                   .ssi_code = info->code,
                                   .ssi_pid = is_timer ? 0 : (uint32_t)info->pid,
                                   .ssi_uid = is_timer ? 0 : (uint32_t)info->user,
                                   .ssi_tid = is_timer ? (uint32_t)info->timer : 0,
                                   .ssi_overrun = is_timer ? (uint32_t)info->overrun : 0,
                                   .ssi_status = is_child ? info->status : 0,
                                   .ssi_int = is_child ? 0 : (int32_t)info->value,
                                   .ssi_ptr = is_child ? 0 : info->value,
                                   .ssi_utime = (uint64_t)info->user_ticks};
}

static long read_signals(description *self, transfer *buffers, off_t at) {
  (void)at;
  transfer rest = *buffers;
  signal_info info;
  struct signalfd_siginfo record;
  if (rest.total < sizeof record) return -EINVAL;
  while (rest.total - rest.done >= sizeof record &&
         signal_take((signal_set)self->position, &info)) {
    record = record_of(&info);
    TRY(transfer_to_user(&rest, &record, sizeof record));
    rest.done += sizeof record;
  }
  return rest.done ? (long)rest.done : -EAGAIN;
}

static uint16_t signal_events(description *self, uint16_t wanted, uint64_t *serial,
                              bool will_wait) {
  if (will_wait) listen_for_changes();
  bool is_pending = (this_thread()->pending | process.pending) & (signal_set)self->position;
  if (!is_pending || !(wanted & EVENT_READABLE) || signals_posted < *serial) return 0;
  *serial = signals_posted + 1;
  return EVENT_READABLE;
}

const description_methods signals_methods = {.read = read_signals, .events = signal_events};

long sys_signalfd4(int fd, const signal_set *mask, size_t size, int flags) {
  signal_set set;
  if (size != sizeof set || flags & ~(SFD_CLOEXEC | SFD_NONBLOCK)) return -EINVAL;
  TRY(GET_USER(&set, mask));
  if (fd == -1)
    TRY(fd = (int)descriptor_add(description_new(SIGNALS, &signals_methods, O_RDWR | flags, 0),
                                 flags));
  HELD(self);
  TRY(descriptor_get(fd, &self));
  if (self->kind != SIGNALS) return -EINVAL;
  self->position = (off_t)(set & ~UNBLOCKABLE);
  wake_listeners();
  return fd;
}
