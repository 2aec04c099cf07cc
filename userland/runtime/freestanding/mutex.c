// The kernel is called only when two threads want the lock.
#include <capvm/capset.h>
#include <capvm/process.capnp.h>
#include <capvm/start.h>
#include <capvm/thread.h>

enum { UNLOCKED, LOCKED, CONTENDED };

void cap_mutex_lock(cap_mutex *mutex) {
  if (__sync_bool_compare_and_swap(&mutex->state, UNLOCKED, LOCKED)) return;
  cap_library_enter();
  while (__atomic_exchange_n(&mutex->state, CONTENDED, __ATOMIC_ACQUIRE) != UNLOCKED) {
    ProcessControl_park(cap_find_interface(ProcessControl_ID), (uintptr_t)&mutex->state, CONTENDED,
                        CAP_FOREVER, NULL);
  }
  cap_library_leave();
}

void cap_mutex_unlock(cap_mutex *mutex) {
  if (__atomic_exchange_n(&mutex->state, UNLOCKED, __ATOMIC_RELEASE) == CONTENDED) {
    ProcessControl_unpark(cap_find_interface(ProcessControl_ID), (uintptr_t)&mutex->state, 1, NULL);
  }
}
