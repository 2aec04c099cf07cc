// All that surrounds a syscall: notes of refusals, restarts, and the signals that are due after it.
#ifndef LAYER_SYSCALLS_H
#define LAYER_SYSCALLS_H

#include <capvm/capvm.h>

void handle_syscall(cap_fault *registers);
_Noreturn void leave_syscall_slowly(cap_fault *registers);

// The last refusal that may explain a failure, for the crash record.
extern char last_refusal[128];

#endif
