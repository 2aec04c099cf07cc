// Entering a handler and coming back, through a frame that is laid out as Linux's.
#ifndef LAYER_FRAMES_H
#define LAYER_FRAMES_H

#include "signals/pending.h"

#define RED_ZONE_BYTES 128
#define SSE_CONTROL_OFFSET 24  // In what `fxsave64` writes.

// Adds what entry.S leaves out of a syscall's frame, so that `cap_resume` can take it.
void complete_syscall_frame(cap_fault *registers);

// Sets a frame's x87 and SSE state to that in which a program or a handler starts.
void reset_fpu(cap_fault *registers);

// Changes the registers so that they enter the handler. Gives EFAULT if the stack has no room.
long enter_handler(cap_fault *registers, const signal_info *info, const signal_action *action);

// Loads the registers from the frame at their stack pointer.
long leave_handler(cap_fault *registers);

long sys_sigaltstack(const signal_stack *wanted, signal_stack *old, uint64_t stack_pointer);

#endif
