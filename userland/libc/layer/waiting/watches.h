// Asking a File what it is ready for, and being woken when that changes.
//
// A watch stays pending after the wait that wanted it. For as long as it does, it shows that the
// File is not ready, so that a loop around `poll` or `epoll_wait` calls only those that are.
#ifndef LAYER_WATCHES_H
#define LAYER_WATCHES_H

#include "waiting/wait.h"

// Gives those of the `EVENT` bits that are wanted, an error or a hang-up, or zero if nothing has
// changed since `*serial`, which it updates. If it gives zero and `will_wait` is set, `wait_until`
// returns once there may be more. Call `collect_completions` before the first use in a syscall.
uint16_t served_events(cap_id file, uint16_t wanted, uint64_t *serial, bool will_wait);

// The second half of that, for a caller that has just been told `wouldBlock`.
void watch_file(cap_id file, uint16_t wanted, uint64_t after);

// Withdraws and frees the calling thread's watches.
void watches_cancel(void);

// Only frees a thread's watches, of which a forked child's ring has never heard.
void watches_forget(thread *owner);

#endif
