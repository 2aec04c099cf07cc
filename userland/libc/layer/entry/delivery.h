// The slow way back to the program, on which signals are acted on.
#ifndef LAYER_DELIVERY_H
#define LAYER_DELIVERY_H

#include "signals/pending.h"

typedef struct {
  signal_info info;
  signal_action action;
} due_signal;

// The entry that `cap_on_fault` has set, or zero.
extern uint64_t native_fault_entry;

// Acts on pending signals up to the first that has a handler, and says whether there was one.
bool take_handled_signal(due_signal *result);

// Goes on from a whole frame: in the handler of `first` unless that is null, and of all that
// follow.
_Noreturn void return_to_program(cap_fault *registers, const due_signal *first);

// Changes the registers to enter the native handler, as the kernel would have.
bool enter_native_handler(cap_fault *registers);

#endif
