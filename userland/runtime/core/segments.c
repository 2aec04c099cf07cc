#include <capvm/process.capnp.h>
#include <capvm/start.h>

#include "internal.h"

cap_status cap_thread_set_fs(cap_id control, uint64_t fs) {
  cap_status status = ProcessControl_setSegmentBases(control, fs, (uintptr_t)current_thread());
  if (status == CAP_OK) cap_state_is_in_gs = true;
  return status;
}

void cap_thread_attach(cap_thread_state *state, cap_ring *ring, cap_id control, uint64_t fs) {
  *state = (cap_thread_state){.self = state, .ring = ring};

  // Until this call is done the ring client cannot find the ring, so it takes the raw way.
  CAP_CALL(call, 0, 0);
  ProcessControl_setSegmentBases_params_builder params =
      ProcessControl_setSegmentBases_begin(&call, control);
  ProcessControl_setSegmentBases_params_set_fs(params, fs);
  ProcessControl_setSegmentBases_params_set_gs(params, (uintptr_t)state);
  cap_call_seal(&call);
  cap_ring_push(ring, &call.submission);
  cap_completion completion;
  while (!cap_ring_pop(ring, &completion)) cap_enter(1, CAP_FOREVER);
  if (completion.result < 0 || completion.flags) __builtin_trap();
}
