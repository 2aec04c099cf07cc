// Capabilities that travel with a CALL or a RETURN: all of them, or none.
#include "harness.h"

#define NO_SLOTS "the quota on capability slots is reached"

ROLE(clock_tester) {
  pending *recv = begin(RECV(given));
  MUST(Timer_now(capability_in(recv), NULL));
  MUST(submit(RETURN(given, header_of(recv)->call_id)));
}

static void send_timer(cap_transfer transfer) {
  endpoint e = new_endpoint();
  START(clock_tester, AS_OWNER(cap_move(e.owner)));
  MUST(submit(CALL(e.client, SENDING(transfer))));
  saw(Timer_now(timer, NULL));
}

CASE(copy_in_a_call_leaves_the_original, "ok") { send_timer(cap_copy(timer)); }
CASE(move_in_a_call_takes_the_original, "badCap") { send_timer(cap_move(timer)); }

ROLE(clock_asker) { MUST(Timer_now(capability_in(begin(CALL(given))), NULL)); }

static void return_timer(cap_transfer transfer) {
  endpoint e = new_endpoint();
  cap_id client = START(clock_asker, AS_CLIENT(e.client));
  MUST(submit(RETURN(e.owner, take_call(e.owner), SENDING(transfer))));
  saw(Timer_now(timer, NULL));
  saw_end(client);
}

CASE(copy_in_a_return_leaves_the_original, "ok; exit 0") { return_timer(cap_copy(timer)); }
CASE(move_in_a_return_takes_the_original, "badCap; exit 0") { return_timer(cap_move(timer)); }

// The timer comes first in each list, and must stay.
static void refuse_after_timer(cap_transfer transfer) {
  endpoint e = new_endpoint();
  pending *recv = begin(RECV(e.owner));
  REFUSED(submit(CALL(e.client, SENDING(cap_move(timer), transfer))));
  CHECK(recv->operation.pending);
  MUST(Timer_now(timer, NULL));
}

CASE(transfer_of_a_forged_id, "badCap") { refuse_after_timer(cap_copy(FORGED_ID)); }
CASE(transfer_of_a_bound_capability, "notTransferable") { refuse_after_timer(cap_move(memory)); }
CASE(transfer_moves_one_capability_twice, "invalid") { refuse_after_timer(cap_move(timer)); }
CASE(transfer_in_an_unknown_mode, "invalid") { refuse_after_timer((cap_transfer){console, 2, 0}); }
CASE(transfer_with_reserved_bits, "invalid") { refuse_after_timer((cap_transfer){console, 0, 1}); }

CASE(transfer_copies_an_owner, "notTransferable") {
  refuse_after_timer(cap_copy(new_endpoint().owner));
}

CASE(transfer_of_a_revoked_capability, "revoked") {
  revocable lent = make_revocable(console);
  MUST(Revoker_revoke(lent.revoker));
  refuse_after_timer(cap_copy(lent.cap));
}

CASE(seventeen_transfers, "invalid") {
  cap_transfer transfers[MAX_TRANSFERS + 1];
  for (size_t i = 0; i < COUNT(transfers); i++) transfers[i] = cap_copy(timer);
  cap_id client = new_endpoint().client;
  REFUSED(submit(CALL(client, .message = transfers, .transfer_count = COUNT(transfers))));
}

CASE(transfer_to_a_kernel_object, "invalid") {
  REFUSED(submit(CALL(timer, .interface_id = Timer_ID, SENDING(cap_move(console)))));
}

CASE(transfer_with_an_exception, "invalid") {
  endpoint e = new_endpoint();
  begin(CALL(e.client));
  uint64_t id = take_call(e.owner);
  REFUSED(submit(RETURN(e.owner, id, .flags = CAP_FLAG_EXCEPTION, SENDING(cap_move(timer)))));
}

CASE(capability_in_transit_cannot_leave_twice,
     "moving; moving; moving; failed: the capability is being moved") {
  cap_id client = new_endpoint().client;
  begin(CALL(client, SENDING(cap_move(timer))));
  REFUSED(Timer_now(timer, NULL));
  REFUSED(cap_release(timer));
  REFUSED(submit(CALL(client, SENDING(cap_move(timer)))));
  REFUSED(CapabilityManager_duplicate(manager, timer, NULL));
}

CASE(move_to_a_dying_endpoint_comes_back, "disconnected: the endpoint has no owner; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client, SENDING(cap_move(timer))));
  MUST(cap_release(e.owner));
  saw(outcome(call));
  saw(Timer_now(timer, NULL));
}

ROLE(cramped_server) {
  fill_table(1);
  unsigned held = slots_held();
  uint64_t id = take_call(given);
  CHECK(slots_held() == held);
  MUST(submit(RETURN(given, id)));
}

CASE(call_rolls_back_if_the_server_has_no_room, "overloaded: the server: " NO_SLOTS "; ok; ok") {
  endpoint e = new_endpoint();
  START(cramped_server, AS_OWNER(cap_move(e.owner)), .slots = 16);
  settle();
  REFUSED(submit(CALL(e.client, SENDING(cap_move(timer), cap_copy(console)))));
  saw(Timer_now(timer, NULL));
  saw(submit(CALL(e.client)));
}

ROLE(cramped_client) {
  fill_table(1);
  unsigned held = slots_held();
  cap_status status = submit(CALL(given));
  settle();
  saw(status);
  CHECK(slots_held() == held);
}

CASE(return_rolls_back_if_the_caller_has_no_room,
     "undelivered; ok; overloaded: the caller: " NO_SLOTS "; exit 0") {
  endpoint e = new_endpoint();
  cap_id client = START(cramped_client, AS_CLIENT(e.client), .slots = 16);
  uint64_t id = take_call(e.owner);
  REFUSED(submit(RETURN(e.owner, id, SENDING(cap_move(timer), cap_copy(console)))));
  saw(Timer_now(timer, NULL));
  saw_end(client);
}
