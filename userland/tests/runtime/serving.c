// Generated stubs against generated dispatch. The server is a thread, so that both sides' leaks
// show in one table.
#include "cases.h"
#include "specimen.capnp.h"

#define BADGE 77

static cap_id owner, client, held;
static cap_deferred waiting;
static int echoes;
static cap_thread server;

static cap_status echo(cap_request *request, Specimen_echo_params params,
                       Specimen_echo_results_builder results) {
  ++*(int *)request->context;
  cap_data data = Specimen_echo_params_get_data(params);
  Specimen_echo_results_set_text(results, Specimen_echo_params_get_text(params));
  Specimen_echo_results_set_data(results, data.bytes, data.size);
  Specimen_echo_results_set_number(results, Specimen_echo_params_get_number(params));
  return CAP_OK;
}

static cap_status badge(cap_request *request, Specimen_badge_results_builder results) {
  Specimen_badge_results_set_badge(results, request->badge);
  return CAP_OK;
}

static cap_status refuse(cap_request *request, Specimen_refuse_params params) {
  return cap_raise(request, CAP_OVERLOADED, "%-*s", Specimen_refuse_params_get_length(params),
                   "no");
}

static cap_status swap(cap_request *request, Specimen_swap_params params,
                       Specimen_swap_results_builder results) {
  (void)request;
  Specimen_swap_results_set_held(results, cap_move(held));
  held = Specimen_swap_params_get_take(params) ? Specimen_swap_params_take_offered(params) : 0;
  return CAP_OK;
}

static cap_status hold(cap_request *request, Specimen_hold_results_builder results) {
  (void)results;
  waiting = cap_defer(request);
  return CAP_OK;
}

static cap_status let_go(cap_request *request, Specimen_letGo_params params) {
  (void)request;
  uint32_t ticket = Specimen_letGo_params_get_ticket(params);
  if (ticket == 0) return cap_refuse(waiting, CAP_FAILED, "no ticket");
  CAP_CALL(reply, 256, 0);
  Specimen_hold_results_set_ticket(Specimen_hold_reply(&reply, waiting), ticket);
  return cap_await(&reply);
}

static cap_status huge(cap_request *request, Specimen_huge_params params,
                       Specimen_huge_results_builder results) {
  (void)request;
  Specimen_huge_results_init_data(results, Specimen_huge_params_get_size(params));
  return CAP_OK;
}

static cap_status forge(cap_request *request, Specimen_forge_results_builder results) {
  (void)request;
  Specimen_forge_results_set_cap(results, cap_copy(0xbad00000bad));
  return CAP_OK;
}

static void *serve(void *unused) {
  Specimen_handlers handlers = {echo, badge, refuse, swap, hold, let_go, NULL, huge, forge};
  CAP_CHECK(Specimen_serve(owner, &handlers, &echoes));
  return unused;
}

static void open_endpoint(void) {
  CAP_CHECK(CapabilityManager_createEndpoint(cap_need("manager", CapabilityManager_ID), 0, &owner));
  CAP_CHECK(Endpoint_mint(owner, BADGE, &client));
}

static void start(void) {
  open_endpoint();
  CAP_CHECK(cap_thread_create(&server, serve, NULL));
}

// The server's loop must end with its last client.
static void stop(void) {
  CAP_CHECK(cap_release(client));
  CAP_CHECK(cap_thread_join(&server, NULL));
}

static uint32_t table_size(void) {
  CAP_CALL(call, 0, 8192);
  CapabilityManager_list_begin(&call, cap_need("manager", CapabilityManager_ID));
  CapabilityManager_list_results results;
  CAP_CHECK(CapabilityManager_list_await(&call, &results));
  return CapabilityManager_list_results_get_entries(results).count;
}

void plain_calls(void) {
  start();
  static uint8_t sent[64 * 1024], got[sizeof sent];
  for (size_t i = 0; i < sizeof sent; i++) sent[i] = (uint8_t)(i * 7);
  char text[6];
  size_t size;
  int64_t number;
  for (size_t length = sizeof sent; length > 0; length /= 3) {
    CAP_CHECK(Specimen_echo(client, "hello", sent, length, -5, text, sizeof text, got, length,
                            &size, &number));
    EXPECT(!strcmp(text, "hello") && size == length && !memcmp(sent, got, size) && number == -5);
  }
  EXPECT(Specimen_echo(client, "hello!", NULL, 0, 0, text, sizeof text, NULL, 0, NULL, NULL) ==
         CAP_TOO_SMALL);
  EXPECT(Specimen_echo(client, "", NULL, 1 << 20, 0, NULL, 0, NULL, 0, NULL, NULL) ==
         CAP_TOO_LARGE);
  uint64_t seen;
  CAP_CHECK(Specimen_badge(client, &seen));
  EXPECT(seen == BADGE);
  stop();
}

static cap_status raw_call(uint16_t method, const void *message, uint32_t size) {
  cap_word result[MIN_RESULT_BYTES / 8];
  cap_operation operation;
  cap_start(&operation, &(cap_submission){.opcode = Opcode_CALL,
                                          .cap = client,
                                          .interface_id = Specimen_ID,
                                          .method = method,
                                          .message = message,
                                          .message_size = size,
                                          .result = result,
                                          .result_size = sizeof result});
  cap_complete(&operation);
  return cap_outcome(&operation, result);
}

// A struct whose one pointer leads to a text of one letter, without its NUL.
static const uint64_t unterminated[] = {3ul << 32, 1ul << 48, 1 | 2ul << 32 | 1ul << 35, 'x'};

void refusals(void) {
  start();
  EXPECT(Specimen_refuse(client, 0) == CAP_OVERLOADED && !strcmp(cap_last_message(), "no"));
  EXPECT(Specimen_refuse(client, 5000) == CAP_OVERLOADED && strlen(cap_last_message()) == 159);
  EXPECT(Specimen_missing(client) == CAP_UNIMPLEMENTED);
  EXPECT(raw_call(999, NULL, 0) == CAP_UNIMPLEMENTED);
  EXPECT(Timer_now(client, NULL) == CAP_UNIMPLEMENTED && strstr(cap_last_message(), "Specimen"));
  EXPECT(raw_call(0, unterminated, sizeof unterminated) == CAP_INVALID_ARGUMENT && echoes == 0);
  EXPECT(raw_call(0, NULL, 0) == CAP_OK && echoes == 1);
  stop();
}

void transfers(void) {
  uint32_t before = table_size();
  start();
  cap_id timer = cap_need("timer", Timer_ID), back;
  CAP_CHECK(Specimen_swap(client, cap_copy(timer), false, &back));  // The server leaves it.
  EXPECT(back == 0);
  CAP_CHECK(Specimen_swap(client, cap_copy(timer), true, NULL));
  CAP_CHECK(Specimen_swap(client, cap_copy(timer), true, NULL));  // The client leaves the first.
  CAP_CHECK(Specimen_swap(client, cap_copy(0), false, &back));
  CAP_CHECK(Timer_now(back, NULL));
  CAP_CHECK(Specimen_swap(client, cap_move(back), false, NULL));
  EXPECT(Timer_now(back, NULL) == CAP_BAD_CAP);
  stop();
  EXPECT(table_size() == before + 1);  // The endpoint's owner.
}

void deferral(void) {
  start();
  CAP_CALL(call, 0, 0);
  Specimen_hold_results results;
  Specimen_hold_begin(&call, client);
  cap_submit(&call);
  CAP_CHECK(Specimen_badge(client, NULL));
  EXPECT(call.operation.pending);
  CAP_CHECK(Specimen_letGo(client, 12));
  CAP_CHECK(Specimen_hold_await(&call, &results));
  EXPECT(Specimen_hold_results_get_ticket(results) == 12);
  EXPECT(Specimen_letGo(client, 13) == CAP_FAILED && !strcmp(cap_last_message(), "noCall"));

  Specimen_hold_begin(&call, client);
  cap_submit(&call);
  CAP_CHECK(Specimen_letGo(client, 0));
  EXPECT(cap_await(&call) == CAP_FAILED && !strcmp(cap_last_message(), "no ticket"));
  stop();
}

void failed_replies(void) {
  start();
  EXPECT(Specimen_huge(client, 1 << 20, NULL, 0, NULL) == CAP_FAILED);
  EXPECT(Specimen_huge(client, 4096, NULL, 0, NULL) == CAP_TOO_SMALL);
  EXPECT(Specimen_forge(client, NULL) == CAP_FAILED && strstr(cap_last_message(), "badCap"));
  CAP_CHECK(Specimen_badge(client, NULL));
  stop();
}

void hostile_server(void) {
  open_endpoint();
  CAP_CALL(call, 0, 0);
  Specimen_echo_begin(&call, client);
  cap_submit(&call);

  cap_word request[MIN_RESULT_BYTES / 8];
  cap_operation operation;
  cap_start(
      &operation,
      &(cap_submission){
          .opcode = Opcode_RECV, .cap = owner, .result = request, .result_size = sizeof request});
  EXPECT(cap_complete(&operation) > 0);
  cap_start(&operation, &(cap_submission){.opcode = Opcode_RETURN,
                                          .cap = owner,
                                          .message = unterminated,
                                          .message_size = sizeof unterminated,
                                          .call_id = ((cap_recv_header *)request)->call_id});
  EXPECT(cap_complete(&operation) == 0);
  EXPECT(Specimen_echo_await(&call, NULL) == CAP_MALFORMED_REPLY);
}
