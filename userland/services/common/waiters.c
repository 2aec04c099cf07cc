#include "waiters.h"

#define FIRST_SWEEP_AT 8

typedef struct waiter {
  void *file;
  readiness_probe *probe;
  uint16_t wanted;
  uint64_t after;
  bool is_watch;
  cap_deferred call;
  struct waiter *next;
} waiter;

// The calls, oldest first.
//
// The kernel could tell of each call that its client abandons, but a call that it watches so counts
// as a client, and would keep its File open. So they are swept out whenever the list has doubled.
struct waiters {
  waiter *first, **end;
  uint32_t count, sweep_at;
};

static bool satisfies(readiness now, const waiter *asked) {
  return now.serial > asked->after && now.events & (asked->wanted | EVENT_ERROR | EVENT_HUNG_UP);
}

static void describe(readiness now, File_watch_results_builder results) {
  File_watch_results_set_events(results, now.events);
  File_watch_results_set_serial(results, now.serial);
}

static void remove_if(waiters **place, bool (*is_done)(const waiter *, const void *),
                      const void *closing) {
  waiters *list = *place;
  if (!list) return;
  for (list->end = &list->first; *list->end;) {
    waiter *at = *list->end;
    if (is_done(at, closing)) {
      *list->end = at->next;
      list->count--;
      free(at);
    } else {
      list->end = &at->next;
    }
  }
  if (list->first) return;
  free(list);
  *place = NULL;
}

static bool is_abandoned(const waiter *self, const void *closing) {
  (void)closing;
  return cap_deferred_is_cancelled(self->call);
}

static bool is_on(const waiter *self, const void *closing) { return self->file == closing; }

static bool try_to_answer(const waiter *self, const void *closing) {
  (void)closing;
  readiness now = self->probe(self->file);
  if (!satisfies(now, self)) return false;
  CAP_CALL(reply, 64, 0);
  if (self->is_watch) {
    describe(now, File_watch_reply(&reply, self->call));
  } else {
    File_wait_reply(&reply, self->call);
  }
  cap_await(&reply);  // The caller may be gone.
  return true;
}

static bool add(waiters **place, waiter *fresh) {
  if (*place && (*place)->count >= (*place)->sweep_at) {
    remove_if(place, is_abandoned, NULL);
    if (*place) (*place)->sweep_at = FIRST_SWEEP_AT + 2 * (*place)->count;
  }
  if (!*place) {
    if (!(*place = malloc(sizeof(waiters)))) return false;
    **place = (waiters){.end = &(*place)->first, .sweep_at = FIRST_SWEEP_AT};
  }
  waiters *list = *place;
  *list->end = fresh;
  list->end = &fresh->next;
  list->count++;
  return true;
}

static cap_status defer(waiters **list, cap_request *request, waiter asked) {
  waiter *fresh = malloc(sizeof *fresh);
  if (!fresh || !add(list, fresh)) {
    free(fresh);
    return cap_raise(request, CAP_OVERLOADED, "there is no memory for another waiting client");
  }
  *fresh = asked;
  fresh->call = cap_defer(request);
  return CAP_OK;
}

cap_status waiters_serve_wait(waiters **list, readiness_probe *probe, cap_request *request) {
  waiter asked = {request->context, probe, .wanted = EVENT_READABLE | EVENT_WRITABLE};
  return satisfies(probe(asked.file), &asked) ? CAP_OK : defer(list, request, asked);
}

cap_status waiters_serve_watch(waiters **list, readiness_probe *probe, cap_request *request,
                               File_watch_params params, File_watch_results_builder results) {
  waiter asked = {request->context, probe, File_watch_params_get_wanted(params),
                  File_watch_params_get_after(params), .is_watch = true};
  readiness now = probe(asked.file);
  if (File_watch_params_get_wait(params) && !satisfies(now, &asked)) {
    return defer(list, request, asked);
  }
  describe(now, results);
  return CAP_OK;
}

void waiters_wake(waiters **list) { remove_if(list, try_to_answer, NULL); }

void waiters_forget(waiters **list, const void *file) { remove_if(list, is_on, file); }
