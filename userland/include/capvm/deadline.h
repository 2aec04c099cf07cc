// Deadlines for any stub.
//
//   cap_status status = CAP_WITHIN(5000000, Store_get(store, "motto", value, sizeof value));
//
// A call that is still being waited for when the time is up is cancelled, and gives CAP_TIMED_OUT.
// Deadlines nest, and the earliest wins. They need no Timer. They do not reach into the C library,
// nor into a handler that runs while the thread waits.
#ifndef CAPVM_DEADLINE_H
#define CAPVM_DEADLINE_H

#include <capvm/operation.h>

CAP_BEGIN_DECLS

// Private. It must stay in place from its beginning to its end.
typedef struct cap_deadline {
  cap_operation timeout;
  struct cap_deadline *outer;
} cap_deadline;

// Gives all the calls in the rest of the block this many nanoseconds between them.
#define CAP_DEADLINE(nanoseconds) CAP_DEADLINE_NAMED(CAP_UNIQUE(cap_deadline_), nanoseconds)

// Evaluates an expression, such as a stub, under a deadline.
#define CAP_WITHIN(nanoseconds, ...) \
  __extension__({                    \
    CAP_DEADLINE(nanoseconds);       \
    __VA_ARGS__;                     \
  })

#define CAP_DEADLINE_NAMED(name, nanoseconds)                   \
  cap_deadline name __attribute__((cleanup(cap_deadline_end))); \
  cap_deadline_begin(&name, nanoseconds)

// What the macros do. Deadlines must end in the reverse of the order in which they began.
void cap_deadline_begin(cap_deadline *deadline, uint64_t nanoseconds);
void cap_deadline_end(cap_deadline *deadline);

CAP_END_DECLS

#endif
