// Lends the line counter a buffer, and revokes it while the counter is half-way through.
#include <capvm/capvm.h>

#include "counter.capnp.h"

#define BUFFER_BYTES (256 << 10)

int main(void) {
  cap_id counter = cap_need("counter", LineCounter_ID), buffer, lent, revoker;
  uint64_t address, lines;
  CAP_CHECK(FrameAllocator_allocate(cap_need("frames", 0), BUFFER_BYTES, &buffer));
  CAP_CHECK(VirtualMemory_mapObject(cap_need("memory", 0), 0, BUFFER_BYTES, PERMIT_WRITE, buffer, 0,
                                    &address));
  memcpy((char *)address, "one\ntwo\nthree\n", 14);
  CAP_CHECK(CapabilityManager_makeRevocable(cap_need("manager", 0), buffer, &lent, &revoker));

  CAP_CALL(call, 256, 256);
  LineCounter_count_params_set_text(LineCounter_count_begin(&call, counter), cap_move(lent));
  cap_submit(&call);
  CAP_CHECK(Timer_sleep(cap_need("timer", 0), 500000));
  CAP_CHECK(Revoker_revoke(revoker));
  cap_status first = cap_await(&call);
  cap_printf("lender:  revoking half-way gives %s: %s\n", cap_status_name(first),
             cap_last_message());

  CAP_CHECK(LineCounter_count(counter, cap_copy(buffer), &lines));
  cap_printf("lender:  the same server then counts %lu lines\n", lines);
  return first == CAP_FAILED ? 0 : 1;
}
