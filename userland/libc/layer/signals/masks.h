// The syscalls by which a program chooses and awaits its own signals.
#ifndef LAYER_MASKS_H
#define LAYER_MASKS_H

#include "signals/pending.h"

// Replaces the mask until the syscall ends, or its handler starts. A null mask changes nothing.
long signals_mask_for_call(const signal_set *mask, size_t size);
void signals_restore_mask(void);

long sys_sigaction(int signal, const signal_action *action, signal_action *old, size_t size);
long sys_sigprocmask(int how, const signal_set *set, signal_set *old, size_t size);
long sys_sigpending(signal_set *result, size_t size);
long sys_pause(void);
long sys_sigsuspend(const signal_set *mask, size_t size);
long sys_sigtimedwait(const signal_set *set, siginfo_t *info, const struct timespec *timeout,
                      size_t size);

#endif
