// What a File is ready for.
#ifndef READINESS_H
#define READINESS_H

#include "../common/waiters.h"
#include "handle.h"

uint16_t readiness_events(const handle *file);
readiness_probe readiness_of_handle;

// Answers the calls of `wait` and `watch` that a change of the node has satisfied.
void readiness_wake(node *changed);

#endif
