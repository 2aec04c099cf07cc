#include "readiness.h"

#include "counter.h"
#include "pipe.h"

#define FIRST_SWEEP_AT 8

typedef struct waiter {
  interest asked;
  cap_deferred call;
  struct waiter *next;
} waiter;

// The calls that wait for one node, oldest first.
//
// The kernel could tell of each call that its client abandons, but a call that it watches so counts
// as a client, and would keep its File open. So they are swept out whenever the list has doubled.
typedef struct waiters {
  waiter *first, **end;
  uint32_t count, sweep_at;
} waiters;

uint16_t readiness_events(const handle *file) {
  if (file->file->kind == FileKind_COUNTER) return counter_events(file->file);
  if (file->file->kind == FileKind_PIPE && file->access) return pipe_events(file);
  return EVENT_READABLE | EVENT_WRITABLE;
}

uint64_t readiness_serial(const handle *file) {
  return 1 + (file->access & OPEN_READ ? file->file->read_serial : 0) +
         (file->access & OPEN_WRITE ? file->file->write_serial : 0);
}

bool readiness_satisfies(const interest *asked) {
  return readiness_serial(asked->file) > asked->after &&
         readiness_events(asked->file) & (asked->wanted | EVENT_ERROR | EVENT_HUNG_UP);
}

static void remove_if(node *file, bool (*is_done)(const waiter *, const handle *),
                      const handle *closing) {
  waiters *list = file->waiters;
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
  file->waiters = NULL;
}

static bool is_abandoned(const waiter *self, const handle *closing) {
  (void)closing;
  return cap_deferred_is_cancelled(self->call);
}

static bool is_on(const waiter *self, const handle *closing) { return self->asked.file == closing; }

static bool try_to_answer(const waiter *self, const handle *closing) {
  (void)closing;
  if (!readiness_satisfies(&self->asked)) return false;
  CAP_CALL(reply, 64, 0);
  if (self->asked.is_watch) {
    File_watch_results_builder results = File_watch_reply(&reply, self->call);
    File_watch_results_set_events(results, readiness_events(self->asked.file));
    File_watch_results_set_serial(results, readiness_serial(self->asked.file));
  } else {
    File_wait_reply(&reply, self->call);
  }
  cap_await(&reply);  // The caller may be gone.
  return true;
}

static bool add(node *file, waiter *fresh) {
  if (file->waiters && file->waiters->count >= file->waiters->sweep_at) {
    remove_if(file, is_abandoned, NULL);
    if (file->waiters) file->waiters->sweep_at = FIRST_SWEEP_AT + 2 * file->waiters->count;
  }
  if (!file->waiters) {
    if (!(file->waiters = malloc(sizeof(waiters)))) return false;
    *file->waiters = (waiters){.end = &file->waiters->first, .sweep_at = FIRST_SWEEP_AT};
  }
  *file->waiters->end = fresh;
  file->waiters->end = &fresh->next;
  file->waiters->count++;
  return true;
}

cap_status readiness_wait(cap_request *request, interest asked) {
  waiter *fresh = malloc(sizeof *fresh);
  if (!fresh || !add(asked.file->file, fresh)) {
    free(fresh);
    return cap_raise(request, CAP_OVERLOADED, "there is no memory for another waiting client");
  }
  *fresh = (waiter){.asked = asked, .call = cap_defer(request)};
  return CAP_OK;
}

void readiness_wake(node *changed) { remove_if(changed, try_to_answer, NULL); }

void readiness_forget(const handle *file) { remove_if(file->file, is_on, file); }
