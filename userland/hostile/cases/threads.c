// Threads end with their process, whatever they are doing.
#include "harness.h"

static void *park_on(void *word) {
  saw(ProcessControl_park(control, (uintptr_t)word, 0, CAP_FOREVER, NULL));
  return NULL;
}

static uint32_t own_word;

ROLE(parking_quitter) {
  cap_thread thread;
  MUST(cap_thread_create(&thread, park_on, map_object(given, PAGE, READ)));
  settle();
}

static uint32_t unpark(void *word) {
  uint32_t woken;
  MUST(ProcessControl_unpark(control, (uintptr_t)word, 1, &woken));
  return woken;
}

CASE(exit_while_a_thread_is_parked, "exit 0; 0 woken") {
  cap_id object = new_object(PAGE);
  void *word = map_object(object, PAGE, READ);
  stock before = take_stock();
  cap_id child =
      START(parking_quitter, .given = cap_grant_raw("given", MemoryObject_ID, cap_copy(object)));
  saw_end(child);
  note("%u woken", unpark(word));
  MUST(cap_release(child));
  note_changes(before);
}

static void park_on_own_word(void) { park_on(&own_word); }

CASE(unpark_cannot_reach_a_private_word, "0 woken; killed 1") {
  cap_id child = fork_into(park_on_own_word);
  settle();
  note("%u woken", unpark(&own_word));
  MUST(ProcessHandle_kill(child, 1));
  saw_end(child);
}

#define BAD_WORD "invalidArgument: the address is not that of a readable, aligned word"

CASE(park_on_an_unmapped_word, BAD_WORD) { park_on(NULL); }
CASE(park_on_an_unaligned_word, BAD_WORD) { park_on((char *)&own_word + 1); }

CASE(park_neither_misses_a_change_nor_hangs, "changed; timedOut") {
  ProcessControl_ParkOutcome how;
  MUST(ProcessControl_park(control, (uintptr_t)&own_word, 1, CAP_FOREVER, &how));
  note("%s", ProcessControl_ParkOutcome_name(how));
  MUST(ProcessControl_park(control, (uintptr_t)&own_word, 0, MILLISECOND, &how));
  note("%s", ProcessControl_ParkOutcome_name(how));
}

CASE(thread_joins_itself, "invalidArgument: a thread cannot join itself") {
  REFUSED(ProcessControl_joinThread(control, 1, NULL));
}

static void *call_and_leave(void *client) {
  begin(CALL((cap_id)client));
  settle();
  return NULL;
}

CASE(thread_joined_twice, "ok; invalidArgument: there is no such thread") {
  cap_thread thread;
  MUST(cap_thread_create(&thread, call_and_leave, (void *)new_endpoint().client));
  saw(cap_thread_join(&thread, NULL));
  REFUSED(cap_thread_join(&thread, NULL));
}

CASE(thread_exits_with_a_call_pending, "noCall") {
  endpoint e = new_endpoint();
  cap_thread thread;
  MUST(cap_thread_create(&thread, call_and_leave, (void *)e.client));
  uint64_t id = take_call(e.owner);
  MUST(cap_thread_join(&thread, NULL));
  REFUSED(submit(RETURN(e.owner, id, SENDING(cap_move(timer)))));
}

static void *join(void *thread) {
  MUST(cap_thread_join(thread, NULL));
  return NULL;
}

CASE(second_joiner, "failed: another call is already waiting for thread 2 to end") {
  cap_thread parked, joiner;
  MUST(cap_thread_create(&parked, park_on, &own_word));
  MUST(cap_thread_create(&joiner, join, &parked));
  settle();
  REFUSED(cap_thread_join(&parked, NULL));
}

CASE(thread_starts_in_the_upper_half, "fault memory") {
  MUST(ProcessControl_createThread(control, -PAGE, 0, 0, NULL));
  settle();
}

CASE(segment_base_in_the_upper_half, "invalidArgument: the address lies outside user memory") {
  REFUSED(ProcessControl_setSegmentBases(control, -PAGE, 0));
}

static volatile char *first_stack;

static void *outlive_the_first_thread(void *unused) {
  MUST(ProcessControl_joinThread(control, 1, NULL));
  note("%s", environ[-2] ? "the arguments stay" : "no arguments");
  (void)*first_stack;
  return unused;
}

static void exit_first_thread(void) {
  static cap_thread thread;
  first_stack = __builtin_frame_address(0);
  MUST(cap_thread_create(&thread, outlive_the_first_thread, NULL));
  cap_thread_exit(NULL);
}

#define STACK_IS_GONE "the arguments stay; fault memory"

CASE(first_thread_gives_its_stack_back, STACK_IS_GONE "; " STACK_IS_GONE) {
  saw_end(fork_into(exit_first_thread));
  exit_first_thread();
}
