// The one lock that guards every table of the layer. A thread may take it again, and may call
// capabilities under it, but may not wait for anything slow.
#ifndef LAYER_LOCK_H
#define LAYER_LOCK_H

#include "base/thread.h"

int lock_process(void);
void unlock_process(int *unused);

// For a holder that has just changed its state.
void lock_passes_to(thread *holder);

// Holds the lock for the rest of the block.
#define LOCKED int locked_ __attribute__((cleanup(unlock_process), unused)) = lock_process()

#endif
