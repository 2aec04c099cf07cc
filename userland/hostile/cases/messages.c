// Cap'n Proto messages that no builder would write. Each goes to a kernel object, and then through
// an endpoint to a server with the same interface.
#include "harness.h"

// The framing of one segment, and the kinds of pointer. Offsets count words from the next one.
#define FRAME(words) ((cap_word)(words) << 32)
#define STRUCT(offset, data_words, pointers) \
  ((uint32_t)((offset)*4) | (cap_word)(data_words) << 32 | (cap_word)(pointers) << 48)
#define LIST(offset, element, count) \
  ((uint32_t)((offset)*4) | 1 | (cap_word)(element) << 32 | (cap_word)(count) << 35)
#define FAR(segment, word) (2 | (cap_word)(word) << 3 | (cap_word)(segment) << 32)
#define CAPABILITY(index) (3 | (cap_word)(index) << 32)
enum { BYTES = 2, POINTERS = 6, STRUCTS = 7 };

#define BY_KERNEL "invalidArgument: the message is malformed"
#define BY_SERVER "invalidArgument: the request is malformed"

static cap_status accept(cap_request *request, SecurityPolicy_setApprovedPrefixes_params params) {
  (void)request;
  (void)params;
  return CAP_OK;
}

ROLE(policy_server) {
  MUST(
      SecurityPolicy_serve(given, &(SecurityPolicy_handlers){.setApprovedPrefixes = accept}, NULL));
}

// The parameters are a struct with one pointer, to a list of texts.
static void send_to_both(const cap_word *message, size_t size) {
  endpoint e = new_endpoint();
  START(policy_server, AS_OWNER(cap_move(e.owner)));
  settle();
  REFUSED(submit(CALL(policy, .interface_id = SecurityPolicy_ID, MESSAGE(message, size))));
  REFUSED(submit(CALL(e.client, .interface_id = SecurityPolicy_ID, MESSAGE(message, size))));
  MUST(submit(CALL(e.client, .interface_id = SecurityPolicy_ID)));
}

#define MESSAGE_CASE(name, expected, ...)            \
  CASE(name, expected) {                             \
    static const cap_word message[] = {__VA_ARGS__}; \
    send_to_both(message, sizeof message);           \
  }
#define MALFORMED(name, ...) MESSAGE_CASE(name, BY_KERNEL "; " BY_SERVER, __VA_ARGS__)
#define ONE_TEXT FRAME(4), STRUCT(0, 0, 1), LIST(0, POINTERS, 1)

MESSAGE_CASE(well_formed_message_is_accepted, "ok; ok", ONE_TEXT, LIST(0, BYTES, 2), '/')
MALFORMED(text_without_its_nul, ONE_TEXT, LIST(0, BYTES, 1), '/')
MALFORMED(text_past_the_end, ONE_TEXT, LIST(0, BYTES, 9), '/')
MALFORMED(capability_in_place_of_text, ONE_TEXT, CAPABILITY(5), 0)
MALFORMED(segment_longer_than_the_message, FRAME(1000), 0)
MALFORMED(segment_of_negative_length, FRAME(UINT32_MAX), 0)
MALFORMED(four_billion_segments, UINT32_MAX - 1, 0)
MALFORMED(root_past_the_end, FRAME(1), STRUCT(100, 0, 1))
MALFORMED(root_before_the_start, FRAME(1), STRUCT(-100, 0, 1))
MALFORMED(root_is_a_list, FRAME(2), LIST(0, BYTES, 8), 0)
MALFORMED(far_pointer_to_no_segment, FRAME(1), FAR(7, 0))
MALFORMED(far_pointer_to_itself, FRAME(1), FAR(0, 0))
MALFORMED(struct_that_contains_itself, FRAME(2), STRUCT(0, 0, 1), STRUCT(-1, 0, 1))
MALFORMED(list_that_contains_itself, FRAME(2), STRUCT(0, 0, 1), LIST(-1, POINTERS, 1))
MALFORMED(list_of_half_a_billion_nothings, FRAME(3), STRUCT(0, 0, 1), LIST(0, STRUCTS, 0),
          STRUCT((1 << 29) - 1, 0, 0))

// 20 KiB that stand for 8 MiB: every pointer of the list leads to the same text.
CASE(one_text_behind_many_pointers, BY_KERNEL "; " BY_SERVER) {
  enum { TEXTS = 2048, TEXT_BYTES = 4096, WORDS = 2 + TEXTS + TEXT_BYTES / 8 };
  static cap_word message[1 + WORDS] = {FRAME(WORDS), STRUCT(0, 0, 1), LIST(0, POINTERS, TEXTS)};
  for (int i = 0; i < TEXTS; i++) message[3 + i] = LIST(TEXTS - 1 - i, BYTES, TEXT_BYTES);
  memset(&message[3 + TEXTS], '/', TEXT_BYTES - 1);
  send_to_both(message, sizeof message);
}

CASE(arguments_that_amplify, BY_KERNEL) {
  enum { TEXTS = 100, TEXT_BYTES = 4096 };
  static char text[TEXT_BYTES];
  memset(text, 'a', TEXT_BYTES - 1);
  CAP_CALL(call, 8 * KIB, 0);
  ProcessSpawner_spawn_params_builder params =
      cap_spawn_begin(&call, spawner, &(cap_spawn_options){.binary = SUITE});
  cap_word *list = call.builder.words + call.builder.used;
  Text_list_set(ProcessSpawner_spawn_params_init_args(params, TEXTS), 0, text);
  for (int i = 1; i < TEXTS; i++) list[i] = LIST(TEXTS - 1 - i, BYTES, TEXT_BYTES);
  REFUSED(cap_await(&call));
}

CASE(malformed_reply_from_a_server, "malformedReply") {
  static const cap_word reply[] = {FRAME(1), STRUCT(100, 1, 0)};
  endpoint e = new_endpoint();
  CAP_CALL(call, 0, 0);
  Timer_now_begin(&call, e.client);
  cap_submit(&call);
  MUST(submit(RETURN(e.owner, take_call(e.owner), MESSAGE(reply, sizeof reply))));
  Timer_now_results results;
  saw(Timer_now_await(&call, &results));
}

// The builder cannot write a NUL into a text, so this puts one in place of the mark.
static void spawn_with_nul(const char *name, const char *argument) {
  CAP_CALL(call, 512, 0);
  cap_spawn_begin(&call, spawner,
                  &(cap_spawn_options){
                      .binary = SUITE, .name = name, .args = (const char *[]){argument, NULL}});
  char *text = (char *)call.builder.words;
  while (memcmp(text, "mark", 4) != 0) text++;
  memset(text, 0, 4);
  REFUSED(cap_await(&call));
}

CASE(nul_inside_a_name, "invalidArgument: a name must have 1 to 47 bytes and no NUL") {
  spawn_with_nul("a mark b", "c");
}

CASE(nul_inside_an_argument, "invalidArgument: an argument contains NUL") {
  spawn_with_nul("a", "b mark c");
}
