// What the loop calls back besides handlers: timers, the ends of calls, and cancellations.
#include "loop.h"

static void start(cap_timer *timer, uint64_t nanoseconds) {
  cap_start(&timer->timeout,
            &(cap_submission){.opcode = Opcode_TIMEOUT, .timeout_ns = nanoseconds});
  run_on_completion(cap_loop(), &timer->timeout, &timer->task);
}

// The callback comes last, as it may stop, restart or free its timer.
static void on_timeout(cap_task *task) {
  cap_timer *timer = CONTAINER_OF(task, cap_timer, task);
  if (timer->timeout.result != CAP_TIMED_OUT) {
    cap_timer_stop(timer);
    cap_loop()->failure = cap_failure(CAP_OVERLOADED, "a timer exceeds the quota on calls");
    return;
  }
  if (timer->period) {
    start(timer, timer->period);
  } else {
    cap_timer_stop(timer);
  }
  timer->callback(timer->context);
}

static size_t *count_of(const cap_timer *timer) {
  return timer->period ? &cap_loop()->repeating : &cap_loop()->awaited;
}

static void set(cap_timer *timer, uint64_t nanoseconds, uint64_t period, cap_callback *callback,
                void *context) {
  cap_timer_stop(timer);
  *timer = (cap_timer){
      {on_timeout}, .period = period, .running = true, .callback = callback, .context = context};
  ++*count_of(timer);
  start(timer, nanoseconds);
}

void cap_after(cap_timer *timer, uint64_t nanoseconds, cap_callback *callback, void *context) {
  set(timer, nanoseconds, 0, callback, context);
}

void cap_every(cap_timer *timer, uint64_t nanoseconds, cap_callback *callback, void *context) {
  set(timer, nanoseconds, nanoseconds ? nanoseconds : 1, callback, context);
}

void cap_timer_stop(cap_timer *timer) {
  if (!timer->running) return;
  timer->running = false;
  --*count_of(timer);
  cap_unwatch(&timer->timeout);
  cap_cancel_operation(&timer->timeout);
}

static void on_call_ended(cap_task *task) {
  cap_call *call = CONTAINER_OF(task, cap_call, task);
  cap_callback *callback = call->then;
  call->then = NULL;
  cap_loop()->awaited--;
  callback(call->then_context);
}

void cap_then(cap_call *call, cap_callback *callback, void *context) {
  loop *self = cap_loop();
  bool is_watched = call->then;
  cap_submit(call);
  call->task.run = on_call_ended;
  call->then = callback;
  call->then_context = context;
  if (is_watched) return;
  self->awaited++;
  run_on_completion(self, &call->operation, &call->task);
}

void cap_loop_forget(cap_call *call) {
  call->then = NULL;
  cap_loop()->awaited--;
  cap_unwatch(&call->operation);
  cap_cancel_operation(&call->operation);
}

static cancel_handler **find_handler(loop *self, cap_deferred call) {
  cancel_handler **link = &self->cancel_handlers[call.call_id % CANCEL_BUCKETS];
  while (*link &&
         ((*link)->call.call_id != call.call_id || (*link)->call.endpoint != call.endpoint)) {
    link = &(*link)->next;
  }
  return link;
}

cap_status cap_on_cancel(cap_deferred deferred, cap_callback *callback, void *context) {
  cancel_handler **link = find_handler(cap_loop(), deferred);
  cancel_handler *next = *link ? (*link)->next : NULL;
  if (!*link) *link = malloc(sizeof(cancel_handler));
  if (!*link) return cap_failure(CAP_OVERLOADED, "there is no memory to watch another call");
  **link = (cancel_handler){next, deferred, callback, context};
  return CAP_OK;
}

// Returns a call's handler, with a null callback if it had none.
static cancel_handler remove_handler(loop *self, cap_deferred call) {
  cancel_handler **link = find_handler(self, call);
  if (!*link) return (cancel_handler){0};
  cancel_handler found = **link;
  free(*link);
  *link = found.next;
  return found;
}

void cap_loop_answered(cap_deferred call) { remove_handler(cap_loop(), call); }

void cap_loop_cancelled(loop *self, cap_deferred call) {
  cancel_handler found = remove_handler(self, call);
  if (found.callback) found.callback(found.context);
}
