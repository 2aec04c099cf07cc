// Threads. The program makes a thread's stack and TLS. The stack that the kernel makes is the
// layer's.
#ifndef LAYER_THREADS_H
#define LAYER_THREADS_H

#include "base/thread.h"

// Makes the calling thread `self`, with this much of the layer's stack, and lets it be interrupted.
void thread_attach(thread *self, cap_ring *ring, uint32_t kernel_id, void *stack_end);

// The new thread goes on from these registers. The flags are those of `clone`.
long start_thread(const cap_fault *registers, long flags, int *parent_id, uint32_t *child_id);

// In a forked child.
void forget_other_threads(void);

long sys_exit(int code);
long sys_arch_prctl(int code, uint64_t address);

#endif
