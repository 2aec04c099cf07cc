// What a ProcessHandle allows, and that it stays with the parent.
#include "harness.h"

static cap_id start_sleeper(void) {
  cap_id handle = START(sleeper);
  settle();
  return handle;
}

CASE(handle_in_a_spawn_grant, "failed: grant \"x\": the capability is not transferable") {
  cap_id handle = start_sleeper();
  REFUSED(TRY_START(quitter, .given = cap_grant_raw("x", ProcessHandle_ID, cap_move(handle))));
}

CASE(handle_in_a_later_grant, "failed: grant \"x\": the capability is not transferable") {
  cap_id handle = start_sleeper();
  REFUSED(grant_to(handle, cap_grant_raw("x", ProcessHandle_ID, cap_copy(handle))));
}

CASE(handle_in_a_call, "notTransferable; notTransferable") {
  cap_id handle = start_sleeper(), client = new_endpoint().client;
  REFUSED(submit(CALL(client, SENDING(cap_copy(handle)))));
  REFUSED(submit(CALL(client, SENDING(cap_move(handle)))));
}

CASE(handle_in_a_return, "notTransferable; pending") {
  cap_id handle = start_sleeper();
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  REFUSED(submit(RETURN(e.owner, take_call(e.owner), SENDING(cap_move(handle)))));
  saw_so_far(call);
}

CASE(handle_duplicated, "failed: the capability is not copy-transferable") {
  cap_id handle = start_sleeper();
  REFUSED(CapabilityManager_duplicate(manager, handle, NULL));
}

CASE(handle_made_revocable, "failed: the capability is not copy-transferable") {
  cap_id handle = start_sleeper();
  REFUSED(CapabilityManager_makeRevocable(manager, handle, NULL, NULL));
}

CASE(handle_reaches_no_insides,
     "wrongInterface; denied; invalidArgument: the capability is not a MemoryObject") {
  cap_id handle = start_sleeper();
  REFUSED(VirtualMemory_unmap(handle, STACK_TOP, PAGE));
  REFUSED(submit(RECV(handle)));
  REFUSED(VirtualMemory_mapObject(memory, 0, PAGE, READ, handle, 0, NULL));
}

CASE(second_waiter, "failed: another call is already waiting for a child to end; ok") {
  cap_id handle = start_sleeper();
  pending *first = begin(CALL(handle, .interface_id = ProcessHandle_ID));
  cap_ending ending;
  REFUSED(cap_wait(handle, &ending));
  MUST(ProcessHandle_kill(handle, 0));
  saw(outcome(first));
}

CASE(handle_released_under_its_waiter, "disconnected: the handle was released") {
  cap_id handle = start_sleeper();
  pending *wait = begin(CALL(handle, .interface_id = ProcessHandle_ID));
  MUST(cap_release(handle));
  saw(outcome(wait));
}

CASE(kill_ends_a_spinner_and_frees_all_it_had, "killed 7") {
  stock before = take_stock();
  cap_id handle = START(spinner);
  settle();
  MUST(ProcessHandle_kill(handle, 7));
  saw_end(handle);
  MUST(cap_release(handle));
  note_changes(before);
}

CASE(kill_cannot_rewrite_an_ending, "exit 0") {
  cap_id handle = START(quitter);
  settle();
  MUST(ProcessHandle_kill(handle, 7));
  saw_end(handle);
}

ROLE(grant_awaiter) {
  CAP_CALL(call, 0, 0);
  CapabilityManager_nextGrant_begin(&call, manager);
  CapabilityManager_nextGrant_results results;
  MUST(CapabilityManager_nextGrant_await(&call, &results));
  CapEntry entry = CapabilityManager_nextGrant_results_get_entry(results);
  note("told of %s", CapEntry_get_name(entry));
  CHECK(cap_find("clock", 0) == 0);
  saw(Timer_now(CapEntry_get_id(entry), NULL));
}

CASE(later_grant_is_announced, "told of clock; ok; exit 0") {
  cap_id handle = START(grant_awaiter);
  settle();
  MUST(grant_to(handle, cap_grant_raw("clock", Timer_ID, cap_copy(timer))));
  saw_end(handle);
}

CASE(later_grant_cannot_relabel,
     "failed: grant \"x\": only the endpoint's owner may choose a badge") {
  cap_id handle = start_sleeper(), client = new_endpoint().client;
  REFUSED(grant_to(handle, cap_grant_client("x", 0, client, 9)));
}

CASE(later_grant_makes_nothing_shared,
     "failed: grant \"x\": spawner is shared, so a holder must delegate it") {
  cap_id handle = start_sleeper();
  REFUSED(grant_to(handle, cap_grant_kernel("x", KernelSource_SPAWNER)));
}

CASE(later_grant_to_a_full_table, "overloaded: the quota on capability slots is reached") {
  cap_id handle = START(sleeper, .slots = slots_held());
  settle();
  REFUSED(grant_to(handle, cap_grant_raw("x", Timer_ID, cap_move(timer))));
}

CASE(later_grant_to_the_dead, "exit 0; disconnected: the process has ended") {
  cap_id handle = START(quitter);
  saw_end(handle);
  REFUSED(grant_to(handle, cap_grant_raw("x", Timer_ID, cap_move(timer))));
}

CASE(stopped_child_does_not_run, "stopped; exit 0") {
  cap_id handle = START(quitter);
  MUST(ProcessHandle_stop(handle));
  settle();
  note("%s", ProcessState_name(inspect(handle).state));
  MUST(ProcessHandle_resume(handle));
  saw_end(handle);
}

CASE(later_grants_that_nobody_asks_for,
     "overloaded: the child has not asked for its last 64 grants") {
  cap_id handle = start_sleeper();
  cap_grant grant = cap_grant_raw("x", Timer_ID, cap_copy(timer));
  for (int i = 0; i < 64; i++) MUST(grant_to(handle, grant));
  REFUSED(grant_to(handle, grant));
}
