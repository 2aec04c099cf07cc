// The calls of `File.wait` and `File.watch` that wait until a File is ready. A client is only told
// to try again, so no data is lost if it has died meanwhile.
#ifndef COMMON_WAITERS_H
#define COMMON_WAITERS_H

#include <capvm/capvm.h>

#include "files.capnp.h"

// What `File.watch` reports.
typedef struct {
  uint16_t events;
  uint64_t serial;
} readiness;

// Says how the File with this context stands now.
typedef readiness readiness_probe(void *file);

// A null pointer is an empty list.
typedef struct waiters waiters;

// Each answers a request at once if it can, and otherwise adds it to the list.
cap_status waiters_serve_wait(waiters **list, readiness_probe *probe, cap_request *request);
cap_status waiters_serve_watch(waiters **list, readiness_probe *probe, cap_request *request,
                               File_watch_params params, File_watch_results_builder results);

// Answers the calls that a change has satisfied.
void waiters_wake(waiters **list);

// Drops the calls on a File that is closing.
void waiters_forget(waiters **list, const void *file);

#endif
