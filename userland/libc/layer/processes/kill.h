// Sending signals, receiving those of other processes, and stopping.
#ifndef LAYER_KILL_H
#define LAYER_KILL_H

#include "signals/pending.h"

// Starts to act on the signals that the family sends. The caller holds the lock.
void listen_to_family(bool is_new_process);

// The default action of a stop signal. The caller holds the lock.
void stop_process(int signal);

// Returns once the process is not stopped.
void sit_out_stop(void);

long sys_kill(int pid, int signal);
long sys_tgkill(int pid, int id, int signal, const siginfo_t *info);
long sys_sigqueueinfo(int pid, int signal, const siginfo_t *info);

#endif
