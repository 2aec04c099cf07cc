#include "waiting/alerts.h"

#include "base/lock.h"

static void fire(task *completed) {
  alert *self = (alert *)completed;
  LOCKED;
  if (self->owner) {
    *(self->previous ? &self->previous->next : &self->owner->alerts) = self->next;
    if (self->next) self->next->previous = self->previous;
    self->owner = NULL;
  }
  self->fired(self);
}

static void adopt(alert *self, void (*fired)(alert *)) {
  thread *owner = this_thread();
  self->task.completed = fire;
  self->fired = fired;
  self->owner = owner;
  self->previous = NULL;
  self->next = owner->alerts;
  if (self->next) self->next->previous = self;
  owner->alerts = self;
  track(&self->call.operation, &self->task);
  // The kernel must see it before the program runs again, which it may do for long.
  cap_flush();
}

cap_call *alert_call(alert *self) {
  cap_call_init(&self->call, self->params, sizeof self->params, self->results,
                sizeof self->results);
  return &self->call;
}

void alert_start(alert *self, void (*fired)(alert *)) {
  self->call.submission.flags = CAP_FLAG_INTERRUPT;
  cap_submit(&self->call);
  adopt(self, fired);
}

void alert_after(alert *self, uint64_t nanoseconds, void (*fired)(alert *)) {
  cap_start(&self->call.operation,
            &(cap_submission){
                .opcode = Opcode_TIMEOUT, .flags = CAP_FLAG_INTERRUPT, .timeout_ns = nanoseconds});
  adopt(self, fired);
}

void alert_cancel(alert *self) {
  if (self->owner == this_thread()) cap_cancel_operation(&self->call.operation);
}

void alerts_hand_on(thread *heir) {
  thread *self = this_thread();
  for (alert *at = self->alerts; at; at = at->next) {
    cap_cancel_operation(&at->call.operation);
    at->owner = NULL;
    at->task.next_inherited = heir->inherited_tasks;
    heir->inherited_tasks = &at->task;
  }
  while (self->inherited_tasks) {
    task *moved = self->inherited_tasks;
    self->inherited_tasks = moved->next_inherited;
    moved->next_inherited = heir->inherited_tasks;
    heir->inherited_tasks = moved;
  }
  if (heir->inherited_tasks) nudge(heir);
}
