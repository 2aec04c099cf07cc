#include "readiness.h"

#include "counter.h"
#include "pipe.h"

uint16_t readiness_events(const handle *file) {
  if (file->file->kind == FileKind_COUNTER) return counter_events(file->file);
  if (is_pipe_end(file)) return pipe_events(file);
  return EVENT_READABLE | EVENT_WRITABLE;
}

readiness readiness_of_handle(void *context) {
  const handle *file = context;
  uint64_t serial = 1 + (file->access & OPEN_READ ? file->file->read_serial : 0) +
                    (file->access & OPEN_WRITE ? file->file->write_serial : 0);
  return (readiness){readiness_events(file), serial};
}

void readiness_wake(node *changed) { waiters_wake(&changed->waiters); }
