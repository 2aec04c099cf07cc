#include "signals/masks.h"

#include "base/errors.h"
#include "base/lock.h"
#include "base/user.h"
#include "waiting/clock.h"
#include "waiting/wait.h"

#define KNOWN_FLAGS                                                                  \
  (SA_NOCLDSTOP | SA_NOCLDWAIT | SA_SIGINFO | SA_ONSTACK | SA_RESTART | SA_NODEFER | \
   SA_RESETHAND | SA_RESTORER)

static long get_user_set(signal_set *set, const signal_set *from, size_t size) {
  return size == sizeof *set ? GET_USER(set, from) : -EINVAL;
}

long signals_mask_for_call(const signal_set *mask, size_t size) {
  if (!mask) return 0;
  thread *self = this_thread();
  signal_set wanted;
  TRY(get_user_set(&wanted, mask, size));
  self->saved_mask = self->blocked;
  self->has_saved_mask = true;
  signals_block(wanted);
  return 0;
}

void signals_restore_mask(void) {
  thread *self = this_thread();
  if (self->has_saved_mask) signals_block(self->saved_mask);
  self->has_saved_mask = false;
}

long sys_sigaction(int signal, const signal_action *action, signal_action *old, size_t size) {
  if (size != sizeof(signal_set) || !is_signal(signal)) return -EINVAL;
  LOCKED;
  signal_action previous = signal_actions[signal];
  if (action) {
    signal_action wanted;
    TRY(GET_USER(&wanted, action));
    if (SIGNAL_BIT(signal) & UNBLOCKABLE) return -EINVAL;
    wanted.mask &= ~UNBLOCKABLE;
    wanted.flags &= KNOWN_FLAGS;
    signal_actions[signal] = wanted;
    if (is_ignored(signal)) signals_discard(SIGNAL_BIT(signal));
  }
  return PUT_USER_IF_WANTED(old, &previous);
}

long sys_sigprocmask(int how, const signal_set *set, signal_set *old, size_t size) {
  if (size != sizeof(signal_set)) return -EINVAL;
  signal_set previous = this_thread()->blocked, given;
  if (set) {
    TRY(GET_USER(&given, set));
    if (how < SIG_BLOCK || how > SIG_SETMASK) return -EINVAL;
    signals_block(how == SIG_BLOCK     ? previous | given
                  : how == SIG_UNBLOCK ? previous & ~given
                                       : given);
  }
  return PUT_USER_IF_WANTED(old, &previous);
}

long sys_sigpending(signal_set *result, size_t size) {
  signal_set pending = (this_thread()->pending | process.pending) & this_thread()->blocked;
  return size <= sizeof pending ? copy_user(result, &pending, size) : -EINVAL;
}

long sys_pause(void) {
  for (;;) TRY(wait_until(NO_DEADLINE));
}

long sys_sigsuspend(const signal_set *mask, size_t size) {
  TRY(mask ? signals_mask_for_call(mask, size) : -EFAULT);
  return sys_pause();
}

long sys_sigtimedwait(const signal_set *set, siginfo_t *info, const struct timespec *timeout,
                      size_t size) {
  thread *self = this_thread();
  signal_set wanted;
  uint64_t nanoseconds;
  TRY(get_user_set(&wanted, set, size));
  TRY(get_user_duration(timeout, &nanoseconds));
  uint64_t deadline = deadline_after(nanoseconds);
  self->awaited = wanted & ~UNBLOCKABLE;
  signal_info taken;
  long result = 0;
  bool is_taken;
  while (!(is_taken = signal_take(self->awaited, &taken)) && !result) result = wait_until(deadline);
  self->awaited = 0;
  if (!is_taken) return result == -ETIMEDOUT ? -EAGAIN : result;
  if (info) TRY(put_user_info(info, &taken));
  return taken.signal;
}
