// How an operation ended.
#ifndef CAPVM_STATUS_H
#define CAPVM_STATUS_H

#include <capvm/ring.capnp.h>

CAP_BEGIN_DECLS

// Zero is success. A transport fault is negative, and a refusal by the target is positive.
typedef enum {
  CAP_OK = 0,

  CAP_INVALID = -(int)capvm_RingError_INVALID,
  CAP_BAD_CAP = -(int)capvm_RingError_BAD_CAP,
  CAP_DENIED = -(int)capvm_RingError_DENIED,
  CAP_BAD_ADDRESS = -(int)capvm_RingError_BAD_ADDRESS,
  CAP_UNALIGNED = -(int)capvm_RingError_UNALIGNED,
  CAP_TOO_LARGE = -(int)capvm_RingError_TOO_LARGE,
  CAP_TOO_SMALL = -(int)capvm_RingError_TOO_SMALL,
  CAP_NO_CALL = -(int)capvm_RingError_NO_CALL,
  CAP_NO_CLIENTS = -(int)capvm_RingError_NO_CLIENTS,
  CAP_CORRUPT_RING = -(int)capvm_RingError_CORRUPT_RING,
  CAP_WRONG_INTERFACE = -(int)capvm_RingError_WRONG_INTERFACE,
  CAP_NOT_TRANSFERABLE = -(int)capvm_RingError_NOT_TRANSFERABLE,
  CAP_UNDELIVERED = -(int)capvm_RingError_UNDELIVERED,
  CAP_REVOKED = -(int)capvm_RingError_REVOKED,
  CAP_MOVING = -(int)capvm_RingError_MOVING,
  CAP_CANCELLED = -(int)capvm_RingError_CANCELLED,
  CAP_TIMED_OUT = -(int)capvm_RingError_TIMED_OUT,

  CAP_FAILED = 1 + capvm_CapException_Type_FAILED,
  CAP_OVERLOADED = 1 + capvm_CapException_Type_OVERLOADED,
  CAP_DISCONNECTED = 1 + capvm_CapException_Type_DISCONNECTED,
  CAP_UNIMPLEMENTED = 1 + capvm_CapException_Type_UNIMPLEMENTED,
  CAP_INVALID_ARGUMENT = 1 + capvm_CapException_Type_INVALID_ARGUMENT,

  // The runtime's own finding: the reply does not follow the schema.
  CAP_MALFORMED_REPLY = -1000,
} cap_status;

// In C++ a schema's enum is unsigned, and without the casts above this one would be wider than C's.
CAP_STATIC_ASSERT(sizeof(cap_status) == sizeof(int), "C and C++ agree on a status");

// The name in the schema, such as "badCap" or "overloaded"; "ok" for success.
const char *cap_status_name(cap_status status);

// The message that came with the last failure of a call on this thread. It may be empty.
const char *cap_last_message(void);

// Evaluates a status. Unless it is CAP_OK, says where and why on the error stream and exits with 1.
#define CAP_CHECK(status) cap_check_at((status), __FILE__, __LINE__)

CAP_NORETURN void cap_check_failed(cap_status status, const char *file, int line);

// Inline, so that the compiler knows that a checked call has set its results.
static inline void cap_check_at(cap_status status, const char *file, int line) {
  if (status != CAP_OK) cap_check_failed(status, file, line);
}

CAP_END_DECLS

#endif
