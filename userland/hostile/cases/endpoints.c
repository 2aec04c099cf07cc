// Calls that do not fit, and answers that were not asked for.
#include "harness.h"

static cap_word large[128];

CASE(call_larger_than_the_recv_buffer, "tooLarge; pending; ok") {
  endpoint e = new_endpoint();
  pending *recv = begin(RECV(e.owner));
  REFUSED(submit(CALL(e.client, MESSAGE(large, sizeof recv->buffer - 24))));
  saw_so_far(recv);
  begin(CALL(e.client, MESSAGE(large, sizeof recv->buffer - sizeof(cap_recv_header))));
  saw(outcome(recv));
}

CASE(recv_buffer_unmapped_while_pending, "badAddress; pending; ok") {
  endpoint e = new_endpoint();
  void *page = map_pages(1, READ_WRITE);
  pending *recv = begin(RECV(e.owner, INTO(page, PAGE)));
  MUST(unmap_page(page));
  pending *call = begin(CALL(e.client));
  saw(outcome(recv));
  saw_so_far(call);
  MUST(submit(RETURN(e.owner, take_call(e.owner))));
  saw(outcome(call));
}

CASE(reply_larger_than_the_result_buffer, "undelivered; tooSmall") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  REFUSED(submit(RETURN(e.owner, take_call(e.owner), MESSAGE(large, sizeof call->buffer + 8))));
  saw(outcome(call));
}

CASE(reply_leaves_no_room_for_its_transfers, "undelivered; tooSmall; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  *(cap_transfer *)&large[COUNT(call->buffer)] = cap_move(timer);
  uint64_t id = take_call(e.owner);
  REFUSED(submit(RETURN(e.owner, id, MESSAGE(large, sizeof call->buffer), .transfer_count = 1)));
  saw(outcome(call));
  saw(Timer_now(timer, NULL));
}

CASE(reply_to_an_unmapped_buffer, "undelivered; badAddress; ok") {
  endpoint e = new_endpoint();
  void *page = map_pages(1, READ_WRITE);
  pending *call = begin(CALL(e.client, INTO(page, PAGE)));
  MUST(unmap_page(page));
  REFUSED(submit(RETURN(e.owner, take_call(e.owner), SENDING(cap_move(timer)))));
  saw(outcome(call));
  saw(Timer_now(timer, NULL));
}

ROLE(wordy_server) {
  uint64_t id = take_call(given);
  saw(submit(RETURN(given, id, MESSAGE(large, 264))));
  MUST(submit(RETURN(given, id, MESSAGE(large, 256))));
}

CASE(reply_over_the_message_quota, "tooLarge; ok") {
  endpoint e = new_endpoint();
  START(wordy_server, AS_OWNER(cap_move(e.owner)), .message_bytes = 256);
  saw(submit(CALL(e.client)));
}

CASE(forged_return, "noCall; noCall; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  uint64_t id = take_call(e.owner);
  REFUSED(submit(RETURN(e.owner, id + 1)));
  REFUSED(submit(RETURN(e.owner, 0)));
  saw_so_far(call);
}

CASE(return_before_recv, "noCall; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  REFUSED(submit(RETURN(e.owner, 1)));
  saw_so_far(call);
}

CASE(repeated_return, "ok; noCall") {
  endpoint e = new_endpoint();
  begin(CALL(e.client));
  uint64_t id = take_call(e.owner);
  saw(submit(RETURN(e.owner, id)));
  begin(CALL(e.client));
  take_call(e.owner);
  REFUSED(submit(RETURN(e.owner, id, SENDING(cap_move(timer)))));
}

CASE(return_on_another_endpoint, "noCall; pending") {
  endpoint e = new_endpoint(), other = new_endpoint();
  pending *call = begin(CALL(e.client));
  REFUSED(submit(RETURN(other.owner, take_call(e.owner))));
  saw_so_far(call);
}

CASE(return_by_the_client, "denied; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  REFUSED(submit(RETURN(e.client, take_call(e.owner))));
  saw_so_far(call);
}

ROLE(meddling_owner) { saw(submit(RETURN(given, 1))); }

CASE(return_by_another_owner, "noCall; exit 0; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  CHECK(take_call(e.owner) == 1);
  saw_end(START(meddling_owner, AS_OWNER(cap_copy(e.owner))));
  saw_so_far(call);
}

CASE(recv_on_a_kernel_object, "denied") { REFUSED(submit(RECV(console))); }

CASE(recv_after_the_last_client_left, "pending; noClients; noClients") {
  endpoint e = new_endpoint();
  pending *recv = begin(RECV(e.owner));
  cap_id copy = duplicate(e.client);
  MUST(cap_release(e.client));
  saw_so_far(recv);
  MUST(cap_release(copy));
  saw(outcome(recv));
  REFUSED(submit(RECV(e.owner)));
}

CASE(queued_call_outlasts_the_last_client, "ok; noClients") {
  endpoint e = new_endpoint();
  begin(CALL(e.client));
  MUST(cap_release(e.client));
  saw(submit(RECV(e.owner)));
  saw(submit(RECV(e.owner)));
}
