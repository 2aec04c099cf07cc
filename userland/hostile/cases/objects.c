// Objects: who hears of their end, when, and who can see their badges.
#include "harness.h"

#define BADGE 0x5ec7e7
#define UNSERVED "disconnected: the object's server is gone"

static cap_id make(cap_id owner) {
  cap_id object;
  MUST(Endpoint_createObject(owner, 0, BADGE, &object));
  return object;
}

static void saw_received(pending *recv) {
  static const char *const kinds[] = {"call", "object call", "dropped", "cancelled"};
  CHECK(header_of(recv)->badge == BADGE);
  note("%s", kinds[header_of(recv)->kind]);
}

static void saw_recognized(cap_id owner, cap_id cap) {
  Endpoint_Kind kind;
  uint64_t badge;
  MUST(Endpoint_recognize(owner, cap, &kind, &badge));
  note("%s %lx", Endpoint_Kind_name(kind), badge);
}

#define HOLDING(object) .given = cap_grant_raw("given", 0, cap_move(object))

CASE(object_is_dropped_once_after_its_last_copy, "pending; dropped; badCap; pending") {
  endpoint e = new_endpoint();
  cap_id object = make(e.owner), copy = duplicate(object);
  pending *recv = begin(RECV(e.owner));
  MUST(cap_release(object));
  saw_so_far(recv);
  MUST(cap_release(copy));
  saw_received(recv);
  saw(cap_release(copy));
  saw_so_far(begin(RECV(e.owner)));
}

CASE(object_is_dropped_when_its_holder_dies, "pending; dropped") {
  endpoint e = new_endpoint();
  cap_id holder = START(sleeper, HOLDING(make(e.owner)));
  pending *recv = begin(RECV(e.owner));
  saw_so_far(recv);
  MUST(ProcessHandle_kill(holder, 0));
  saw_received(recv);
}

CASE(object_is_revoked_during_a_call,
     "object call; disconnected: the capability is revoked; cancelled; dropped; foreign 0") {
  endpoint e = new_endpoint();
  cap_id object = make(e.owner);
  revocable lent = make_revocable(object);
  MUST(cap_release(object));
  pending *call = begin(CALL(lent.cap));
  saw_received(begin(RECV(e.owner, .flags = CAP_FLAG_WATCH)));
  MUST(Revoker_revoke(lent.revoker));
  saw(outcome(call));
  saw_received(begin(RECV(e.owner)));
  saw_received(begin(RECV(e.owner)));
  saw_recognized(e.owner, lent.cap);
}

CASE(object_in_a_queued_message_lives_on, "pending; dropped") {
  endpoint e = new_endpoint(), other = new_endpoint();
  cap_id object = make(e.owner);
  begin(CALL(other.client, SENDING(cap_copy(object))));
  MUST(cap_release(object));
  pending *recv = begin(RECV(e.owner));
  saw_so_far(recv);
  MUST(cap_release(other.owner));
  saw_received(recv);
}

CASE(no_clients_comes_after_the_last_notice, "dropped; noClients") {
  endpoint e = new_endpoint();
  cap_id object = make(e.owner);
  MUST(cap_release(e.client));
  pending *first = begin(RECV(e.owner)), *second = begin(RECV(e.owner));
  MUST(cap_release(object));
  saw_received(first);
  saw(outcome(second));
}

CASE(only_its_maker_recognizes_an_object,
     "object 5ec7e7; foreign 0; client 0; foreign 0; wrongInterface; "
     "invalidArgument: no capability has id 0x700000070") {
  endpoint e = new_endpoint();
  cap_id object = make(e.owner);
  saw_recognized(e.owner, object);
  saw_recognized(new_endpoint().owner, object);
  saw_recognized(e.owner, e.client);
  saw_recognized(e.owner, timer);
  saw(Endpoint_recognize(timer, object, NULL, NULL));
  REFUSED(Endpoint_recognize(e.owner, FORGED_ID, NULL, NULL));
}

CASE(listing_hides_the_badge_of_an_object, "badge 0") {
  cap_id object = make(new_endpoint().owner);
  CAP_CALL(call, 0, 4096);
  CapabilityManager_list_begin(&call, manager);
  CapabilityManager_list_results results;
  MUST(CapabilityManager_list_await(&call, &results));
  CapEntry_list entries = CapabilityManager_list_results_get_entries(results);
  for (uint32_t i = 0; i < entries.count; i++) {
    CapEntry entry = CapEntry_list_at(entries, i);
    if (CapEntry_get_id(entry) == object) note("badge %lx", CapEntry_get_badge(entry));
  }
}

ROLE(second_owner) { saw_so_far(begin(RECV(given))); }

CASE(another_owner_never_gets_an_object_call, "pending; exit 0; " UNSERVED "; " UNSERVED) {
  endpoint e = new_endpoint();
  cap_id object = make(e.owner);
  pending *call = begin(CALL(object));
  saw_end(START(second_owner, AS_OWNER(cap_copy(e.owner))));
  START(sleeper, AS_OWNER(cap_move(e.owner)));
  saw(outcome(call));
  saw(submit(CALL(object)));
}

ROLE(maker_that_execs) {
  MUST(submit(RETURN(given, take_call(given), SENDING(cap_move(make(given))))));
  MUST(exec_role(SUITE, &sleeper));
}

CASE(object_does_not_survive_exec, UNSERVED) {
  endpoint e = new_endpoint();
  START(maker_that_execs, AS_OWNER(cap_move(e.owner)));
  saw(submit(CALL(capability_in(begin(CALL(e.client))))));
}

CASE(object_has_its_own_interface, "wrongInterface; ok; wrongInterface; badCap") {
  cap_id object;
  MUST(Endpoint_createObject(new_endpoint().owner, 7, BADGE, &object));
  REFUSED(submit(CALL(object, .interface_id = 8)));
  saw(submit((cap_submission){.opcode = Opcode_CHECK, .cap = object, .interface_id = 7}));
  saw(submit((cap_submission){.opcode = Opcode_CHECK, .cap = object, .interface_id = 8}));
  saw(submit((cap_submission){.opcode = Opcode_CHECK, .cap = FORGED_ID, .interface_id = 7}));
}

CASE(uncollected_notices_count_against_the_server,
     "overloaded: the quota on capability slots is reached; ok") {
  endpoint e = new_endpoint();
  fill_table(3);
  MUST(cap_release(make(e.owner)));
  MUST(cap_release(make(e.owner)));
  REFUSED(Endpoint_createObject(e.owner, 0, BADGE, NULL));
  take_call(e.owner);
  saw(Endpoint_createObject(e.owner, 0, BADGE, NULL));
}

CASE(final_return_gives_up_what_it_cannot_send,
     "badCap; failed: the server could not send the capabilities in its reply; dropped") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  saw(submit(RETURN(e.owner, take_call(e.owner), .flags = CAP_FLAG_FINAL,
                    SENDING(cap_move(make(e.owner)), cap_copy(FORGED_ID)))));
  saw(outcome(call));
  saw_received(begin(RECV(e.owner)));
}
