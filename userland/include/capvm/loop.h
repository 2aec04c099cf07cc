// The loop that serves a thread's endpoints, objects and timers.
//
//   CAP_CHECK(cap_export(endpoint, Library_service(&library_handlers, NULL)));
//   CAP_CHECK(cap_run());
//
// Re-entry. Handlers, destructors and callbacks run in `cap_run`, and also wherever the thread
// waits for a call: in a stub, `cap_await`, `cap_finish` or `cap_wait_any`. That is how a caller is
// called back. So a handler that makes a call must expect other handlers to run before it returns.
// They never run anywhere else: not in the C library or `cap_mutex_lock`, not in a call that the
// kernel answers at once, and not under CAP_NO_REENTRY.
//
// Each thread has a loop of its own, which takes its memory from `malloc`.
#ifndef CAPVM_LOOP_H
#define CAPVM_LOOP_H

#include <capvm/server.h>

CAP_BEGIN_DECLS

// Handlers that wait nest this deep. Further calls wait their turn, and are refused as overloaded
// if the innermost wait lasts for a second.
#define CAP_MAX_REENTRY 64

typedef void cap_callback(void *context);

// Has the loop serve an endpoint until its last client is gone. Exporting it again replaces the
// service, and serves any clients minted since.
cap_status cap_export(cap_id endpoint, cap_service service);

// Serves until nothing is left to wait for: no client, object, timer or `cap_then`. A repeating
// timer does not outlast the clients and objects, if there have been any. Returns CAP_OK, or why an
// endpoint could not be served.
cap_status cap_run(void);

// Makes `cap_run` return once the present handler has, or at once if it is called later.
void cap_stop(void);

// All zero is a stopped timer. It must stay in place while it runs. It needs no Timer capability.
typedef struct {
  // All is private.
  cap_task task;
  cap_operation timeout;
  uint64_t period;
  bool running;
  cap_callback *callback;
  void *context;
} cap_timer;

// Calls back once, or again and again with this pause between. A running timer starts afresh.
void cap_after(cap_timer *timer, uint64_t nanoseconds, cap_callback *callback, void *context);
void cap_every(cap_timer *timer, uint64_t nanoseconds, cap_callback *callback, void *context);
void cap_timer_stop(cap_timer *timer);

// Submits a call, and calls back when it has ended. Its `_await` then returns without waiting.
void cap_then(cap_call *call, cap_callback *callback, void *context);

// Calls back if the caller of a deferred call stops waiting before this thread answers it. The call
// then needs no answer. It must be one that the loop received.
cap_status cap_on_cancel(cap_deferred deferred, cap_callback *callback, void *context);

// No handler runs in the rest of the block, even while it waits. A call that needs a callback to
// this thread will then deadlock.
#define CAP_NO_REENTRY                                                                  \
  int CAP_UNIQUE(cap_no_reentry_) __attribute__((cleanup(cap_allow_reentry), unused)) = \
      cap_forbid_reentry()

int cap_forbid_reentry(void);
void cap_allow_reentry(int *unused);

CAP_END_DECLS

#endif
