#include "base/lock.h"

#include <stdatomic.h>

#include "base/process.h"

enum { FREE, TAKEN, CONTENDED };

static _Atomic uint32_t state;
static thread *_Atomic holder;
static unsigned depth;

int lock_process(void) {
  uint32_t expected = FREE;
  if (holder != this_thread() && !atomic_compare_exchange_strong(&state, &expected, TAKEN)) {
    while (atomic_exchange(&state, CONTENDED) != FREE) {
      ProcessControl_park(caps.control, (uintptr_t)&state, CONTENDED, CAP_FOREVER, NULL);
    }
  }
  atomic_store_explicit(&holder, this_thread(), memory_order_relaxed);
  depth++;
  return 0;
}

void lock_passes_to(thread *next) { holder = next; }

void unlock_process(int *unused) {
  (void)unused;
  if (--depth) return;
  atomic_store_explicit(&holder, NULL, memory_order_relaxed);
  if (atomic_exchange(&state, FREE) == CONTENDED) {
    ProcessControl_unpark(caps.control, (uintptr_t)&state, 1, NULL);
  }
}
