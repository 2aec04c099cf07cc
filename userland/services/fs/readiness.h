// What a File is ready for, and the calls of `wait` and `watch` that wait until it is. A client is
// only told to try again, so no data is lost if it has died meanwhile.
#ifndef READINESS_H
#define READINESS_H

#include "handle.h"

// What a waiting call asks for.
typedef struct {
  const handle *file;
  uint16_t wanted;
  uint64_t after;
  bool is_watch;
} interest;

uint16_t readiness_events(const handle *file);
uint64_t readiness_serial(const handle *file);
bool readiness_satisfies(const interest *asked);

// Leaves the request open until the interest is satisfied.
cap_status readiness_wait(cap_request *request, interest asked);

// Answers the calls that a change of the node has satisfied.
void readiness_wake(node *changed);

// Drops the calls on a File that is closing.
void readiness_forget(const handle *file);

#endif
