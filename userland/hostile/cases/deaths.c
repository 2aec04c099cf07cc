// Either peer dies, in each state of a call.
#include "harness.h"

#define NO_OWNER "disconnected: the endpoint has no owner"
#define UNANSWERED "disconnected: the server went away before it answered"

static void kill_when_settled(cap_id handle) {
  settle();
  MUST(ProcessHandle_kill(handle, 0));
}

ROLE(silent_server) {
  take_call(given);
  sleep_for_ever();
}

CASE(server_dies_before_the_call, NO_OWNER) {
  endpoint e = new_endpoint();
  kill_when_settled(START(silent_server, AS_OWNER(cap_move(e.owner))));
  REFUSED(submit(CALL(e.client, SENDING(cap_move(timer)))));
}

CASE(server_dies_with_the_call_queued, NO_OWNER) {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  kill_when_settled(START(sleeper, AS_OWNER(cap_move(e.owner))));
  saw(outcome(call));
}

CASE(server_dies_after_recv, UNANSWERED) {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  kill_when_settled(START(silent_server, AS_OWNER(cap_copy(e.owner))));
  saw(outcome(call));
}

ROLE(crashing_server) {
  take_call(given);
  __builtin_trap();
}

CASE(server_faults_after_recv, UNANSWERED "; fault invalidOpcode") {
  endpoint e = new_endpoint();
  cap_id server = START(crashing_server, AS_OWNER(cap_move(e.owner)));
  saw(submit(CALL(e.client)));
  saw_end(server);
}

CASE(server_releases_the_endpoint_after_recv, UNANSWERED) {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  take_call(e.owner);
  MUST(cap_release(e.owner));
  saw(outcome(call));
}

CASE(server_releases_the_endpoint_during_recv, "disconnected: the owner capability is gone") {
  endpoint e = new_endpoint();
  pending *recv = begin(RECV(e.owner));
  MUST(cap_release(e.owner));
  saw(outcome(recv));
}

ROLE(generous_server) { MUST(submit(RETURN(given, take_call(given), SENDING(cap_move(timer))))); }

CASE(server_dies_after_return, "exit 0; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  saw_end(START(generous_server, AS_OWNER(cap_move(e.owner))));
  saw(Timer_now(capability_in(call), NULL));
}

CASE(queued_call_waits_for_another_owner, "pending; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  kill_when_settled(START(sleeper, AS_OWNER(cap_copy(e.owner))));
  saw_so_far(call);
  START(generous_server, AS_OWNER(cap_move(e.owner)));
  saw(outcome(call));
}

CASE(dead_server_takes_no_call, "ok") {
  endpoint e = new_endpoint();
  kill_when_settled(START(silent_server, AS_OWNER(cap_copy(e.owner))));
  begin(CALL(e.client));
  saw(submit(RECV(e.owner)));
}

ROLE(patient_client) { submit(CALL(given, SENDING(cap_copy(timer), cap_move(console)))); }

CASE(client_dies_before_the_call, "noClients") {
  endpoint e = new_endpoint();
  cap_id client = START(sleeper, .given = cap_grant_raw("given", 0, cap_move(e.client)));
  pending *recv = begin(RECV(e.owner));
  kill_when_settled(client);
  saw(outcome(recv));
}

CASE(client_dies_with_the_call_queued, "pending") {
  endpoint e = new_endpoint();
  stock before = take_stock();
  cap_id client = START(patient_client, AS_CLIENT(e.client));
  kill_when_settled(client);
  MUST(cap_release(client));
  saw_so_far(begin(RECV(e.owner)));
  note_changes(before);
}

CASE(client_dies_after_recv, "noCall") {
  endpoint e = new_endpoint();
  cap_id client = START(patient_client, AS_CLIENT(e.client));
  uint64_t id = take_call(e.owner);
  kill_when_settled(client);
  REFUSED(submit(RETURN(e.owner, id, SENDING(cap_move(timer)))));
}

// The reply holds the only capability to some memory, which must come free.
CASE(client_dies_with_the_reply_unread, "ok") {
  endpoint e = new_endpoint();
  uint64_t free_pages = take_stock().free_pages;
  cap_id client = START(patient_client, AS_CLIENT(e.client));
  uint64_t id = take_call(e.owner);
  MUST(ProcessHandle_stop(client));
  saw(submit(RETURN(e.owner, id, SENDING(cap_move(new_object(MIB))))));
  kill_when_settled(client);
  CHECK(take_stock().free_pages == free_pages);
}
