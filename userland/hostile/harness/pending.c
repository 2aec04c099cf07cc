// Submissions as a case wrote them, with no check but the kernel's.
#include "harness.h"

static void begin_in(pending *self, cap_submission submission) {
  bool has_result = submission.opcode == Opcode_CALL || submission.opcode == Opcode_RECV;
  if (has_result && !submission.result && !submission.result_size) {
    submission.result = self->buffer;
    submission.result_size = sizeof self->buffer;
  }
  self->submission = submission;
  cap_start(&self->operation, &submission);
  cap_flush();
}

pending *begin(cap_submission submission) {
  // Never reused, so a case can leave any of them pending.
  static pending pool[64];
  static unsigned used;
  unsigned index = __atomic_fetch_add(&used, 1, __ATOMIC_RELAXED);
  CHECK(index < COUNT(pool));
  begin_in(&pool[index], submission);
  return &pool[index];
}

cap_status outcome(pending *self) {
  cap_complete(&self->operation);
  return cap_outcome(&self->operation, self->submission.result);
}

cap_status submit(cap_submission submission) {
  pending self;
  begin_in(&self, submission);
  return outcome(&self);
}

void saw_so_far(pending *self) {
  settle();
  if (self->operation.pending) {
    note("pending");
  } else {
    saw(outcome(self));
  }
}

const cap_recv_header *header_of(pending *recv) {
  MUST(outcome(recv));
  return recv->submission.result;
}

cap_id capability_in(pending *self) {
  MUST(outcome(self));
  CHECK(self->operation.cap_count > 0);
  size_t header = self->submission.opcode == Opcode_RECV ? sizeof(cap_recv_header) : 0;
  const char *list = (const char *)self->submission.result + header + self->operation.result;
  return ((const cap_received *)list)->id;
}

uint64_t take_call(cap_id owner) { return header_of(begin(RECV(owner)))->call_id; }
