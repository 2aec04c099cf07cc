// What a parent can hand a child at spawn.
#include "harness.h"

#define GRANT_REFUSED(grant) REFUSED(TRY_START(quitter, .given = grant))

CASE(raw_grant_of_a_bound_capability, "failed: grant \"x\": the capability is not transferable") {
  GRANT_REFUSED(cap_grant_raw("x", VirtualMemory_ID, cap_copy(memory)));
}

CASE(moving_grant_of_a_bound_capability,
     "failed: grant \"x\": the capability is not transferable") {
  GRANT_REFUSED(cap_grant_raw("x", ProcessControl_ID, cap_move(control)));
}

ROLE(answerer) { MUST(submit(RETURN(given, take_call(given)))); }

CASE(moving_grant_takes_the_owner_away, "badCap; ok") {
  endpoint e = new_endpoint();
  START(answerer, AS_OWNER(cap_move(e.owner)));
  saw(submit(RECV(e.owner)));
  saw(submit(CALL(e.client)));
}

ROLE(usurper) {
  REFUSED(submit(RECV(given)));
  REFUSED(submit(RETURN(given, 1)));
  REFUSED(Endpoint_mint(given, 9, NULL));
}

CASE(client_grant_can_only_call, "denied; denied; wrongInterface; exit 0") {
  cap_id owner;
  MUST(CapabilityManager_createEndpoint(manager, Timer_ID, &owner));
  saw_end(START(usurper, .given = cap_grant_client("given", Timer_ID, owner, 1)));
}

CASE(client_cannot_relabel_itself,
     "failed: grant \"x\": only the endpoint's owner may choose a badge") {
  endpoint e = new_endpoint();
  GRANT_REFUSED(cap_grant_client("x", 0, e.client, 9));
}

ROLE(knocker) { submit(CALL(given)); }

CASE(client_cannot_shed_its_badge, "badge 7") {
  endpoint e = new_endpoint();
  MUST(Endpoint_mint(e.owner, 7, &e.client));
  START(knocker, .given = cap_grant_client("given", 0, e.client, 0));
  note("badge %lu", header_of(begin(RECV(e.owner)))->badge);
}

CASE(client_grant_of_no_endpoint,
     "invalidArgument: grant \"x\": the capability is not an endpoint") {
  GRANT_REFUSED(cap_grant_client("x", Timer_ID, timer, 0));
}

CASE(client_grant_cannot_move, "invalidArgument: grant \"x\": only a raw grant can move") {
  cap_grant grant = cap_grant_client("x", 0, new_endpoint().owner, 0);
  grant.cap = cap_move(grant.cap.id);
  GRANT_REFUSED(grant);
}

CASE(raw_grant_takes_no_badge, "invalidArgument: grant \"x\": only a client grant takes a badge") {
  cap_grant grant = cap_grant_raw("x", 0, cap_copy(new_endpoint().client));
  grant.badge = 9;
  GRANT_REFUSED(grant);
}

CASE(kernel_grant_takes_no_badge,
     "invalidArgument: grant \"x\": only a client grant takes a badge") {
  cap_grant grant = cap_grant_kernel("x", KernelSource_MEMORY);
  grant.badge = 9;
  GRANT_REFUSED(grant);
}

CASE(kernel_grant_makes_nothing_shared,
     "failed: grant \"x\": console is shared, so a holder must delegate it") {
  for (KernelSource source = KernelSource_TIMER; source <= KernelSource_SECURITY_POLICY; source++) {
    CHECK(TRY_START(quitter, .given = cap_grant_kernel("x", source)) == CAP_FAILED);
  }
  GRANT_REFUSED(cap_grant_kernel("x", KernelSource_CONSOLE));
}

CASE(kernel_grant_of_an_unknown_source, "invalidArgument: grant \"x\": unknown kernel object") {
  GRANT_REFUSED(cap_grant_kernel("x", 999));
}

#define SECRET_ADDRESS 0x10000000

ROLE(unmapper) { MUST(unmap_page((void *)SECRET_ADDRESS)); }

CASE(kernel_grant_is_bound_to_the_child, "exit 0; the parent still reads 42") {
  MUST(VirtualMemory_map(memory, SECRET_ADDRESS, PAGE, READ_WRITE, NULL));
  *(volatile int *)SECRET_ADDRESS = 42;
  saw_end(START(unmapper));
  note("the parent still reads %d", *(volatile int *)SECRET_ADDRESS);
}

#define MISMATCH "invalidArgument: grant \"x\": the capability has interface 0x*, not 0x*"

CASE(raw_grant_claims_another_interface, MISMATCH) {
  GRANT_REFUSED(cap_grant_raw("x", Console_ID, cap_copy(timer)));
}

CASE(client_grant_claims_another_interface, MISMATCH) {
  cap_id owner;
  MUST(CapabilityManager_createEndpoint(manager, Timer_ID, &owner));
  GRANT_REFUSED(cap_grant_client("x", Console_ID, owner, 0));
}

CASE(kernel_grant_claims_another_interface, MISMATCH) {
  cap_grant grant = cap_grant_kernel("x", KernelSource_MEMORY);
  grant.interface_id = Console_ID;
  GRANT_REFUSED(grant);
}

CASE(grant_of_a_forged_id, "invalidArgument: grant \"x\": no capability has id 0x700000070") {
  GRANT_REFUSED(cap_grant_raw("x", Timer_ID, cap_copy(FORGED_ID)));
}

CASE(grant_of_a_revoked_capability, "disconnected: grant \"x\": the capability is revoked") {
  revocable lent = make_revocable(timer);
  MUST(Revoker_revoke(lent.revoker));
  GRANT_REFUSED(cap_grant_raw("x", Timer_ID, cap_copy(lent.cap)));
}

CASE(one_capability_moved_twice,
     "invalidArgument: a capability that is moved cannot be in a second grant") {
  cap_grant grants[] = {cap_grant_raw("a", Timer_ID, cap_move(timer)),
                        cap_grant_raw("b", Timer_ID, cap_move(timer))};
  REFUSED(TRY_START(quitter, .grants = grants, .grant_count = 2));
}

CASE(failed_spawn_keeps_what_it_would_move,
     "invalidArgument: grant \"b\": no capability has id 0x700000070; ok") {
  cap_grant grants[] = {cap_grant_raw("a", Timer_ID, cap_move(timer)),
                        cap_grant_raw("b", Timer_ID, cap_move(FORGED_ID))};
  REFUSED(TRY_START(quitter, .grants = grants, .grant_count = 2));
  saw(Timer_now(timer, NULL));
}

// The stack fits the quota and the image does not, so the spawn fails half way through loading.
CASE(spawn_that_fails_late_leaves_nothing, "overloaded: the quota on memory is reached; ok") {
  endpoint e = new_endpoint();
  uint32_t last_pid = inspect(START(sleeper)).pid;
  settle();
  REFUSED(TRY_START(quitter, AS_OWNER(cap_move(e.owner)), .memory_bytes = MIB + 128 * KIB));
  saw(Endpoint_mint(e.owner, 1, NULL));
  CHECK(inspect(START(quitter)).pid == last_pid + 1);
}

CASE(duplicate_grant_name, "invalidArgument: duplicate name \"timer\"") {
  cap_id spare = duplicate(console);
  GRANT_REFUSED(cap_grant_raw("timer", Console_ID, cap_move(spare)));
}

#define BAD_NAME "invalidArgument: a name must have 1 to 47 bytes and no NUL"

CASE(overlong_grant_name, BAD_NAME "; ok") {
  char name[MAX_NAME_BYTES + 2] = {0};
  memset(name, 'n', MAX_NAME_BYTES + 1);
  GRANT_REFUSED(cap_grant_kernel(name, KernelSource_MEMORY));
  saw(TRY_START(quitter, .given = cap_grant_kernel(name + 1, KernelSource_MEMORY)));
}

CASE(empty_grant_name, BAD_NAME) { GRANT_REFUSED(cap_grant_kernel("", KernelSource_MEMORY)); }

CASE(too_many_grants, "invalidArgument: more than 63 named capabilities; ok") {
  char names[MAX_GRANTS + 1][4];
  cap_grant grants[MAX_GRANTS + 1];
  for (unsigned i = 0; i < COUNT(grants); i++) {
    cap_snprintf(names[i], sizeof names[i], "%u", i);
    grants[i] = cap_grant_kernel(names[i], KernelSource_MEMORY);
  }
  REFUSED(TRY_START(quitter, .grants = grants, .grant_count = MAX_GRANTS + 1));
  saw(TRY_START(quitter, .grants = grants, .grant_count = MAX_GRANTS));
}

// It exits with the number of ids that name anything.
ROLE(guesser) {
  int found = 0;
  for (cap_id generation = 0; generation < 4; generation++) {
    for (cap_id slot = 0; slot < 32; slot++) {
      found += cap_release(generation << 32 | slot) != CAP_BAD_CAP;
    }
  }
  cap_exit(found);
}

CASE(child_has_only_what_it_was_granted, "exit 0; exit 1") {
  cap_grant grant = cap_grant_raw("x", Timer_ID, cap_copy(timer));
  saw_end(START(guesser, .grants = &grant, .grant_count = 0));
  saw_end(START(guesser, .grants = &grant, .grant_count = 1));
}
