// Threads and locks, for programs that start from `crt0.o`. They need a ProcessControl among the
// granted capabilities. Each thread has its own stack, ring and `_Thread_local` variables.
#ifndef CAPVM_THREAD_H
#define CAPVM_THREAD_H

#include <capvm/raw.h>
#include <capvm/status.h>

CAP_BEGIN_DECLS

// It must stay in place until it has been joined.
typedef struct {
  uint32_t id;
  void *(*run)(void *argument);
  void *argument;
} cap_thread;

cap_status cap_thread_create(cap_thread *thread, void *(*run)(void *argument), void *argument);

// `value` may be null.
cap_status cap_thread_join(const cap_thread *thread, void **value);

// As returning from `run` does.
CAP_NORETURN void cap_thread_exit(void *value);

// All zero is unlocked. In shared memory, it works across processes.
typedef struct {
  uint32_t state;
} cap_mutex;

void cap_mutex_lock(cap_mutex *mutex);
void cap_mutex_unlock(cap_mutex *mutex);

CAP_END_DECLS

#endif
