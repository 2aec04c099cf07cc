// How the process hears of a child, a timer or a signal even while its program only computes.
//
// An alert is an operation whose completion interrupts the thread that started it. If that thread
// ends first, the alert fires early on another, so its task must check and start it again.
#ifndef LAYER_ALERTS_H
#define LAYER_ALERTS_H

#include "waiting/wait.h"

typedef struct alert {
  task task;
  thread *owner;  // Null while it is not started.
  struct alert *previous, *next;
  void (*fired)(struct alert *self);
  cap_call call;
  cap_word params[8], results[MIN_RESULT_BYTES / 8];
} alert;

// Returns the call, to be begun and then started.
cap_call *alert_call(alert *self);
void alert_start(alert *self, void (*fired)(alert *self));

void alert_after(alert *self, uint64_t nanoseconds, void (*fired)(alert *self));

// Makes an alert fire soon, if this thread started it.
void alert_cancel(alert *self);

// Whether it fired only because it was cancelled or handed on.
static inline bool alert_is_early(const alert *self) {
  return self->call.operation.result == CAP_CANCELLED;
}

// For a thread that ends. The caller holds the lock.
void alerts_hand_on(thread *heir);

#endif
