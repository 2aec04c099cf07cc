// The ring's indexes, its reserved fields, and the order of completions.
#include "harness.h"

#define NOP(...) ((cap_submission){.opcode = Opcode_NOP, __VA_ARGS__})

CASE(unknown_opcode, "invalid") { REFUSED(submit((cap_submission){.opcode = 5, .cap = timer})); }

CASE(reserved_field_in_use, "invalid; invalid") {
  REFUSED(submit(NOP(.reserved = 1)));
  REFUSED(submit(NOP(.reserved_tail = 1ul << 63)));
}

CASE(field_of_another_operation, "invalid; invalid; invalid") {
  cap_id owner = new_endpoint().owner;
  REFUSED(submit((cap_submission){.opcode = Opcode_RELEASE, .cap = timer, .method = 1}));
  REFUSED(submit(CALL(timer, .interface_id = Timer_ID, .flags = CAP_FLAG_EXCEPTION)));
  REFUSED(submit(RECV(owner, .interface_id = Timer_ID)));
}

CASE(wait_for_more_than_the_ring_holds, "invalid; invalid") {
  saw((cap_status)cap_enter(CAP_COMPLETIONS + 1, CAP_FOREVER));
  saw((cap_status)cap_enter(UINT64_MAX, CAP_FOREVER));
}

CASE(wait_with_nothing_pending_times_out, "0 completions after 5 ms") {
  uint64_t start = now();
  int64_t count = cap_enter(1, 5 * MILLISECOND);
  note("%ld completions after %lu ms", count, (now() - start) / MILLISECOND);
}

// Nothing may be consumed while the index is wrong, and all works again once it is mended.
static void corrupt(volatile uint32_t *index, uint32_t by) {
  cap_ring *ring = cap_current_ring();
  uint32_t head = ring->submission_head;
  *index += by;
  saw((cap_status)cap_enter(1, CAP_FOREVER));
  spin();
  CHECK(ring->submission_head == head);
  *index -= by;
  saw(submit(NOP()));
}

CASE(submission_tail_too_far_ahead, "corruptRing; ok") {
  corrupt(&cap_current_ring()->submission_tail, CAP_SUBMISSIONS + 1);
}

CASE(submission_tail_behind_the_head, "corruptRing; ok") {
  corrupt(&cap_current_ring()->submission_tail, -1u);
}

CASE(completion_head_past_the_tail, "corruptRing; ok") {
  corrupt(&cap_current_ring()->completion_head, 1);
}

CASE(completion_head_too_far_behind, "corruptRing; ok") {
  corrupt(&cap_current_ring()->completion_head, -(CAP_COMPLETIONS + 1u));
}

CASE(indexes_of_the_kernel_overwritten, "1 completion, for entry 7") {
  cap_ring *ring = cap_current_ring();
  cap_ring_push(ring, &NOP(.user_data = 7));
  ring->submission_head -= 5;
  ring->completion_tail += 1000;
  ring->submission_entries = ring->completion_entries = UINT32_MAX;
  int64_t count = cap_enter(1, CAP_FOREVER);
  cap_completion completion;
  CHECK(cap_ring_pop(ring, &completion));
  note("%ld completion, for entry %lu", count, completion.user_data);
}

CASE(ring_unmapped, "failed: the range holds pages that the kernel manages") {
  REFUSED(unmap_page(cap_current_ring()));
}

CASE(ring_made_executable, "failed: the range holds pages that the kernel manages") {
  REFUSED(protect_page(cap_current_ring(), READ_WRITE | PERMIT_EXECUTE));
}

CASE(full_completion_queue_loses_nothing,
     "the kernel stops taking entries; all complete in order") {
  cap_ring *ring = cap_current_ring();
  uint64_t sent = 0, seen = 0;
  for (; sent < 1000 && cap_ring_push(ring, &NOP(.user_data = sent)); sent++) cap_enter(0, 0);
  CHECK(cap_enter(0, 0) == CAP_COMPLETIONS);
  if (sent < 1000) note("the kernel stops taking entries");
  for (cap_completion completion; cap_ring_pop(ring, &completion); cap_enter(0, 0)) {
    CHECK(completion.user_data == seen++);
  }
  if (seen == sent) note("all complete in order");
}

CASE(burst_of_completions_loses_nothing, "50 disconnected") {
  endpoint e = new_endpoint();
  pending *calls[50];
  for (size_t i = 0; i < COUNT(calls); i++) calls[i] = begin(CALL(e.client));
  MUST(cap_release(e.owner));
  unsigned count = 0;
  for (size_t i = 0; i < COUNT(calls); i++) count += outcome(calls[i]) == CAP_DISCONNECTED;
  note("%u disconnected", count);
}

CASE(tick_drains_the_ring, "entry 7 completed without a syscall") {
  cap_ring *ring = cap_current_ring();
  cap_ring_push(ring, &NOP(.user_data = 7));
  cap_completion completion;
  while (!cap_ring_pop(ring, &completion)) spin();
  note("entry %lu completed without a syscall", completion.user_data);
}

CASE(tick_never_changes_the_address_space, "2 entries wait for a syscall; ok") {
  void *page = map_pages(1, READ);
  CAP_CALL(call, 0, 0);
  VirtualMemory_unmap_params_builder params = VirtualMemory_unmap_begin(&call, memory);
  VirtualMemory_unmap_params_set_address(params, (uintptr_t)page);
  VirtualMemory_unmap_params_set_size(params, PAGE);
  cap_submit(&call);
  static cap_operation behind;
  cap_start(&behind, &NOP());
  spin();
  cap_ring *ring = cap_current_ring();
  note("%u entries wait for a syscall", ring->submission_tail - ring->submission_head);
  saw(cap_await(&call));
}

// At a tick the thread is anywhere at all, which is no place to be copied or replaced.
static void leave_for_a_tick(cap_id target, uint64_t interface_id) {
  cap_ring *ring = cap_current_ring();
  static cap_word result[64];
  cap_ring_push(ring, &CALL(target, .interface_id = interface_id, INTO(result, sizeof result)));
  spin();
  note("%u entry waits for a syscall", ring->submission_tail - ring->submission_head);
}

CASE(tick_never_calls_the_spawner, "1 entry waits for a syscall") {
  leave_for_a_tick(spawner, ProcessSpawner_ID);
}

CASE(tick_never_calls_process_control, "1 entry waits for a syscall") {
  leave_for_a_tick(control, ProcessControl_ID);
}

CASE(completions_come_out_of_order, "pending; ok; the first got 1, the second 2") {
  endpoint e = new_endpoint();
  pending *first = begin(CALL(e.client)), *second = begin(CALL(e.client));
  uint64_t first_id = take_call(e.owner), second_id = take_call(e.owner);
  MUST(submit(RETURN(e.owner, second_id, MESSAGE(&(cap_word){2}, 8))));
  saw_so_far(first);
  saw_so_far(second);
  MUST(submit(RETURN(e.owner, first_id, MESSAGE(&(cap_word){1}, 8))));
  MUST(outcome(first));
  note("the first got %lu, the second %lu", first->buffer[0], second->buffer[0]);
}
