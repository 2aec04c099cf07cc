#include "waiting/watches.h"

#include "base/errors.h"
#include "base/heap.h"

#define ALWAYS_WANTED (EVENT_ERROR | EVENT_HUNG_UP)

typedef struct watch {
  task task;
  struct watch *next;
  cap_id file;
  uint16_t wanted;
  uint64_t after;
  cap_call call;
  cap_word params[8], results[MIN_RESULT_BYTES / 8];
} watch;

static watch **link_to(cap_id file, uint16_t wanted, uint64_t after) {
  watch **link = &this_thread()->watches[file % WATCH_BUCKETS];
  while (*link && ((*link)->file != file || (*link)->wanted != wanted || (*link)->after != after)) {
    link = &(*link)->next;
  }
  return link;
}

static void retire(task *completed) {
  watch *self = (watch *)completed;
  // A quota is reached, or the server is of release 0.1. Asking again at once would only spin.
  cap_status status = cap_outcome(&self->call.operation, self->results);
  if (status == CAP_OVERLOADED || status == CAP_UNIMPLEMENTED) this_thread()->must_poll = true;
  *link_to(self->file, self->wanted, self->after) = self->next;
  HEAP_FREE(self);
}

void watch_file(cap_id file, uint16_t wanted, uint64_t after) {
  watch **link = link_to(file, wanted, after);
  if (*link || this_thread()->must_poll) return;
  watch *self = *link = HEAP_NEW(watch);
  if (!self) {
    this_thread()->must_poll = true;
    return;
  }
  self->task.completed = retire;
  self->file = file;
  self->wanted = wanted;
  self->after = after;
  cap_call_init(&self->call, self->params, sizeof self->params, self->results,
                sizeof self->results);
  File_watch_params_builder params = File_watch_begin(&self->call, file);
  File_watch_params_set_wanted(params, wanted);
  File_watch_params_set_after(params, after);
  File_watch_params_set_wait(params, true);
  cap_submit(&self->call);
  track(&self->call.operation, &self->task);
}

// A server of release 0.1 has only `poll`, and only pipes.
static uint16_t polled_events(cap_id file, uint16_t wanted) {
  bool is_ready, peer_is_gone;
  if (File_poll(file, &is_ready, &peer_is_gone) != CAP_OK) return EVENT_ERROR;
  return (is_ready ? wanted & (EVENT_READABLE | EVENT_WRITABLE) : 0) |
         (!peer_is_gone             ? 0
          : wanted & EVENT_READABLE ? EVENT_HUNG_UP
                                    : EVENT_ERROR);
}

uint16_t served_events(cap_id file, uint16_t wanted, uint64_t *serial, bool will_wait) {
  const watch *known = *link_to(file, wanted, *serial);
  if (known && known->call.operation.pending) return 0;
  uint16_t events = EVENT_ERROR;
  uint64_t latest = *serial + 1;
  cap_status status = File_watch(file, wanted, 0, false, &events, &latest);
  if (status != CAP_OK) {
    events = status == CAP_UNIMPLEMENTED ? polled_events(file, wanted) : EVENT_ERROR;
    latest = *serial + 1;
  }
  events &= latest > *serial ? wanted | ALWAYS_WANTED : 0;
  if (events) *serial = latest;
  if (!events && will_wait) watch_file(file, wanted, *serial);
  return events;
}

void watches_cancel(void) {
  thread *self = this_thread();
  for (watch **bucket = self->watches; bucket < self->watches + WATCH_BUCKETS; bucket++) {
    for (watch *at = *bucket; at; at = at->next) {
      at->call.operation.queue = NULL;
      cap_cancel(&at->call);
    }
  }
  watches_forget(self);
}

void watches_forget(thread *owner) {
  for (watch **bucket = owner->watches; bucket < owner->watches + WATCH_BUCKETS; bucket++) {
    while (*bucket) {
      watch *gone = *bucket;
      *bucket = gone->next;
      HEAP_FREE(gone);
    }
  }
}
