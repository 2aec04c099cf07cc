// Pipelining against a server that lies, dies or never answers.
#include "harness.h"

#define NOT_THERE "failed: the results have no capability where one was promised"
#define PROMISING(...)                            \
  .message = (cap_promise_record[]){__VA_ARGS__}, \
  .promise_count = sizeof((cap_promise_record[]){__VA_ARGS__}) / sizeof(cap_promise_record)
#define FIRST_FIELD(id) ((cap_promise_record){id, 1, {0}})
#define NOW(target) CALL(target, .interface_id = Timer_ID)
#define CAPABILITY(index) (3 | (uint64_t)(index) << 32)

// Answers the oldest call with a struct of two equal pointers, and one capability.
static cap_status answer(cap_id owner, uint64_t pointer, cap_id cap) {
  const cap_word reply[] = {3ul << 32, 2ul << 48, pointer, pointer, cap, 0};
  return submit(RETURN(owner, take_call(owner), MESSAGE(reply, 32), .transfer_count = 1));
}

CASE(promise_becomes_the_capability, "pending; ok; ok; ok") {
  endpoint e = new_endpoint();
  pending *first = begin(CALL(e.client, PROMISING(FIRST_FIELD(1), {2, 1, {1}})));
  pending *held = begin(NOW(1));
  saw_so_far(held);
  MUST(answer(e.owner, CAPABILITY(0), timer));
  CHECK(capability_in(first) == 1);
  saw(outcome(held));
  saw(submit(NOW(1)));
  saw(submit(NOW(2)));
}

static void answer_wrongly(uint64_t pointer, cap_id cap) {
  endpoint e = new_endpoint();
  begin(CALL(e.client, PROMISING(FIRST_FIELD(1))));
  pending *held = begin(NOW(1));
  MUST(answer(e.owner, pointer, cap));
  saw(outcome(held));
}

CASE(promise_is_answered_with_null, NOT_THERE) { answer_wrongly(0, timer); }
CASE(promise_is_answered_with_an_index_out_of_range, NOT_THERE) {
  answer_wrongly(CAPABILITY(1), timer);
}
CASE(promise_is_answered_with_a_wild_far_pointer, NOT_THERE) { answer_wrongly(~1ul, timer); }
CASE(promise_is_answered_with_another_interface, "wrongInterface") {
  answer_wrongly(CAPABILITY(0), console);
}
CASE(promise_is_answered_with_a_spawner, "denied") { answer_wrongly(CAPABILITY(0), spawner); }

CASE(promise_is_answered_with_a_malformed_exception, "failed: the exception is malformed") {
  endpoint e = new_endpoint();
  begin(CALL(e.client, PROMISING(FIRST_FIELD(1))));
  const cap_word junk[] = {~0ul, ~0ul};
  MUST(submit(RETURN(e.owner, take_call(e.owner), .flags = CAP_FLAG_EXCEPTION, MESSAGE(junk, 16))));
  saw(submit(NOW(1)));
}

CASE(promise_is_malformed, "invalid; invalid; invalid; invalid; invalid; badAddress; badCap") {
  endpoint e = new_endpoint();
  REFUSED(submit(CALL(e.client, PROMISING(FIRST_FIELD(0)))));
  REFUSED(submit(CALL(e.client, PROMISING({1, 6, {0}}))));
  REFUSED(submit(CALL(e.client, PROMISING({1, 1, {0, 1}}))));
  REFUSED(submit(CALL(e.client, PROMISING(FIRST_FIELD(1), FIRST_FIELD(1)))));
  REFUSED(submit(CALL(1, PROMISING(FIRST_FIELD(1)))));
  REFUSED(submit(CALL(e.client, .promise_count = 1)));
  REFUSED(submit(NOW(1)));
}

CASE(promise_is_released_first, "invalid; badCap; ok") {
  endpoint e = new_endpoint();
  pending *first = begin(CALL(e.client, PROMISING(FIRST_FIELD(1)))), *held = begin(NOW(1));
  saw(submit(CALL(e.client, PROMISING(FIRST_FIELD(1)))));
  MUST(cap_release(1));
  saw(outcome(held));
  MUST(answer(e.owner, CAPABILITY(0), timer));
  saw(submit(NOW(capability_in(first))));
}

CASE(promise_is_revoked_midway, "disconnected: the capability is revoked") {
  revocable lent = make_revocable(new_endpoint().client);
  begin(CALL(lent.cap, PROMISING(FIRST_FIELD(1))));
  begin(CALL(1, PROMISING(FIRST_FIELD(2))));
  pending *last = begin(NOW(2));
  MUST(Revoker_revoke(lent.revoker));
  saw(outcome(last));
}

ROLE(server_that_takes_one_and_ends) { take_call(given); }

CASE(promising_server_dies, "disconnected: the server went away before it answered") {
  endpoint e = new_endpoint();
  begin(CALL(e.client, PROMISING(FIRST_FIELD(1))));
  pending *held = begin(NOW(1));
  START(server_that_takes_one_and_ends, AS_OWNER(cap_move(e.owner)));
  saw(outcome(held));
}

ROLE(client_that_pipelines_and_ends) {
  begin(CALL(given, PROMISING(FIRST_FIELD(1))));
  begin(NOW(1));
  settle();
}

CASE(pipelining_client_dies, "exit 0; noCall") {
  endpoint e = new_endpoint();
  cap_id client = START(client_that_pipelines_and_ends, AS_CLIENT(e.client));
  uint64_t call = take_call(e.owner);
  saw_end(client);
  saw(submit(RETURN(e.owner, call)));
}

CASE(later_call_does_not_overtake_a_held_one, "pending; method 1; method 2") {
  endpoint e = new_endpoint(), other = new_endpoint();
  begin(CALL(e.client, PROMISING(FIRST_FIELD(1))));
  begin(CALL(other.client, .method = 1, SENDING(cap_copy(1))));
  begin(CALL(other.client, .method = 2));
  pending *recv = begin(RECV(other.owner));
  saw_so_far(recv);
  MUST(answer(e.owner, CAPABILITY(0), timer));
  note("method %u", header_of(recv)->method);
  note("method %u", header_of(begin(RECV(other.owner)))->method);
}

CASE(pending_promise_cannot_be_returned, "notTransferable") {
  endpoint e = new_endpoint();
  begin(CALL(e.client, PROMISING(FIRST_FIELD(1))));
  saw(answer(e.owner, CAPABILITY(0), 1));
}

CASE(promise_takes_a_slot_and_then_needs_no_other,
     "overloaded: the quota on capability slots is reached; ok") {
  endpoint e = new_endpoint();
  fill_table(1);
  REFUSED(submit(CALL(e.client, PROMISING(FIRST_FIELD(1), FIRST_FIELD(2)))));
  begin(CALL(e.client, PROMISING(FIRST_FIELD(1))));
  MUST(answer(e.owner, CAPABILITY(0), timer));
  saw(submit(NOW(1)));
}

ROLE(client_that_holds_too_many) {
  begin(CALL(given, PROMISING(FIRST_FIELD(1))));
  begin(NOW(1));
  saw(submit(NOW(1)));
}

CASE(held_calls_count_as_queued, "overloaded: the quota on queued messages is reached; exit 0") {
  saw_end(
      START(client_that_holds_too_many, AS_CLIENT(new_endpoint().client), .queued_messages = 2));
}
