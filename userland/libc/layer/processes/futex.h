// Futexes, on the kernel's `park` and `unpark`.
#ifndef LAYER_FUTEX_H
#define LAYER_FUTEX_H

#include <time.h>

#include "base/thread.h"

long futex_wake(const void *word, uint32_t count);

// Marks the robust mutexes that a thread holds as having lost their owner.
void release_robust_mutexes(const thread *owner);

// Whether the operation goes on after any handler, as taking a priority-inheriting mutex does.
bool futex_always_restarts(int operation);

long sys_futex(uint32_t *word, int operation, uint32_t value, const struct timespec *timeout,
               uint32_t *second_word, uint32_t third_value);
long sys_set_robust_list(uint64_t head, size_t size);
long sys_get_robust_list(int id, uint64_t *head, size_t *size);

#endif
