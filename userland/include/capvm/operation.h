// The ring client: starts operations on the calling thread's ring, and matches completions to them
// in whatever order they come.
//
// Starting only writes to the ring. The kernel sees the whole batch at the next wait or flush.
#ifndef CAPVM_OPERATION_H
#define CAPVM_OPERATION_H

#include <capvm/raw.h>
#include <capvm/status.h>

CAP_BEGIN_DECLS

typedef struct cap_operation cap_operation;

// Collects operations as they complete, to wait for any of many. All zero is an empty queue.
typedef struct {
  cap_operation *first;
  cap_operation *last;
} cap_queue;

// It and its buffers must stay in place until it is no longer pending.
// It belongs to the thread that started it.
struct cap_operation {
  bool pending;
  uint16_t flags;  // These three are the completion's.
  uint16_t cap_count;
  int32_t result;
  cap_queue *queue;
  void *tag;  // As given to `cap_watch`.
  cap_operation *next;
  uint32_t timeouts;  // The thread's count when it was watched.
};

// Puts `submission` in the ring, unchecked and unchanged but for its user data.
void cap_start(cap_operation *operation, const cap_submission *submission);

// Waits for one operation, and returns its result.
int32_t cap_complete(cap_operation *operation);

// Ends an operation at once, as CAP_CANCELLED, unless it has completed already.
void cap_cancel_operation(cap_operation *operation);

// Has a started operation join `queue` when it completes, or now if it has. It must be taken from
// there before it is started again.
void cap_watch(cap_operation *operation, cap_queue *queue, void *tag);

// Takes the operation that completed first. Returns null if the thread's ring stays silent for
// `timeout_ns`, which may be 0 or CAP_FOREVER.
cap_operation *cap_wait_any(cap_queue *queue, uint64_t timeout_ns);

// Hands the kernel all that was started, without waiting for any of it.
void cap_flush(void);

// The status of a completed operation, given its result buffer. Sets `cap_last_message`.
cap_status cap_outcome(const cap_operation *operation, const void *result_buffer);

// Gives up a capability.
cap_status cap_release(cap_id cap);

// Whether a capability has this interface, or one that extends it. That of an untyped endpoint has
// every interface.
bool cap_implements(cap_id cap, uint64_t interface_id);

// The calling thread's ring. Whoever pushes to it must pop the completions too.
cap_ring *cap_current_ring(void);

CAP_END_DECLS

#endif
