// What every pattern includes. They build with a C library or without one.
#ifndef PATTERN_H
#define PATTERN_H

#include <capvm/capvm.h>

#include "patterns.capnp.h"

#if __STDC_HOSTED__
#include <stdlib.h>
#include <string.h>
#endif

// Most patterns have two parties. One program plays both: the process that is given an endpoint
// called "requests" is the server, and the other is its client.
static inline int play(void (*server)(cap_id requests), void (*client)(void)) {
  cap_id requests = cap_find("requests", Endpoint_ID);
  if (requests) {
    server(requests);
    CAP_CHECK(cap_run());
  } else {
    client();
  }
  return 0;
}

// Zeroed memory, for a demonstration that would rather end than go on without it.
static inline void *allocate(size_t size) {
  void *memory = calloc(1, size);
  if (!memory) cap_die("out of memory");
  return memory;
}

#endif
