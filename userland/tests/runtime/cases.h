// Tests of the runtime, on the real kernel. The first argument names a case, which exits with 0 or
// says what was false.
#ifndef CASES_H
#define CASES_H

#include <capvm/capvm.h>

#define EXPECT(condition) \
  ((condition) ? (void)0 : cap_die("%s:%d: false: %s", __FILE__, __LINE__, #condition))

#define CASES(X)     \
  X(startup)         \
  X(lookup)          \
  X(strings)         \
  X(heap)            \
  X(heap_exhaustion) \
  X(out_of_order)    \
  X(threads)         \
  X(spawning)        \
  X(forking)         \
  X(replacing)       \
  X(plain_calls)     \
  X(refusals)        \
  X(transfers)       \
  X(deferral)        \
  X(failed_replies)  \
  X(hostile_server)  \
  X(lifetimes)       \
  X(promises)        \
  X(broken_promises) \
  X(deadlines)       \
  X(reentry)         \
  X(timers)          \
  X(interfaces)      \
  X(inheritance)     \
  X(forwarding)      \
  X(child)

#define DECLARE(name) void name(void);
CASES(DECLARE)

extern char **arguments;

#endif
