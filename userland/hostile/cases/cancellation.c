// Cancelling and timing out, in each state of a call.
#include "harness.h"

#define CANCEL(target)                       \
  ((cap_submission){.opcode = Opcode_CANCEL, \
                    .cancelled_user_data = (uintptr_t) & (target)->operation})

CASE(cancel_a_queued_call, "ok; cancelled; noCall; ok; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client, SENDING(cap_move(timer))));
  saw(submit(CANCEL(call)));
  saw(outcome(call));
  REFUSED(submit(CANCEL(call)));
  saw(Timer_now(timer, NULL));
  saw_so_far(begin(RECV(e.owner)));
}

CASE(cancel_a_received_call, "open 1; cancelled; open 0; noCall; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  uint64_t id = header_of(begin(RECV(e.owner, .flags = CAP_FLAG_WATCH)))->call_id;
  note("open %d", !cap_deferred_is_cancelled((cap_deferred){e.owner, id}));
  MUST(submit(CANCEL(call)));
  saw(outcome(call));
  note("open %d", !cap_deferred_is_cancelled((cap_deferred){e.owner, id}));
  REFUSED(submit(RETURN(e.owner, id, SENDING(cap_move(timer)))));
  saw_so_far(begin(RECV(e.owner)));
}

CASE(cancel_an_answered_call, "noCall; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  MUST(submit(RETURN(e.owner, take_call(e.owner))));
  saw(submit(CANCEL(call)));
  saw(outcome(call));
}

CASE(server_that_did_not_ask_gets_no_notice, "timedOut; pending") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client, .timeout_ns = MILLISECOND));
  take_call(e.owner);
  saw(outcome(call));
  saw_so_far(begin(RECV(e.owner)));
}

ROLE(caller_that_ends) {
  begin(CALL(given));
  settle();
}

CASE(watching_server_hears_that_its_caller_died, "kind 3") {
  endpoint e = new_endpoint();
  START(caller_that_ends, AS_CLIENT(e.client));
  uint64_t id = header_of(begin(RECV(e.owner, .flags = CAP_FLAG_WATCH)))->call_id;
  const cap_recv_header *notice = header_of(begin(RECV(e.owner)));
  CHECK(notice->call_id == id);
  note("kind %u", notice->kind);
}

static void *cancel_from_here(void *call) {
  saw(submit(CANCEL((pending *)call)));
  return NULL;
}

CASE(cancel_reaches_only_its_own_thread, "noCall; pending; invalid") {
  pending *call = begin(CALL(new_endpoint().client));
  cap_thread thread;
  MUST(cap_thread_create(&thread, cancel_from_here, call));
  MUST(cap_thread_join(&thread, NULL));
  saw_so_far(call);
  saw(submit((cap_submission){.opcode = Opcode_CANCEL, .cap = timer}));
}

CASE(cancel_a_recv_and_a_timeout, "cancelled; cancelled; timedOut") {
  pending *recv = begin(RECV(new_endpoint().owner));
  pending *endless = begin((cap_submission){.opcode = Opcode_TIMEOUT, .timeout_ns = CAP_FOREVER});
  MUST(submit(CANCEL(recv)));
  MUST(submit(CANCEL(endless)));
  saw(outcome(recv));
  saw(outcome(endless));
  saw(submit((cap_submission){.opcode = Opcode_TIMEOUT}));
}

ROLE(caller_with_one_call) {
  for (int i = 0; i < 3; i++) CHECK(submit(CALL(given, .timeout_ns = 1000)) == CAP_TIMED_OUT);
  begin(CALL(given));
  saw(submit((cap_submission){.opcode = Opcode_TIMEOUT}));
}

CASE(timing_out_frees_the_quota_exactly_once, "denied; exit 0") {
  saw_end(START(caller_with_one_call, AS_CLIENT(new_endpoint().client), .outstanding_calls = 1,
                .queued_messages = 1));
}
