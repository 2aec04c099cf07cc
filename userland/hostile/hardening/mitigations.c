// Mitigations only ever go on, all of a request or none, and reach every descendant.
#include "hardening.h"

#define NO_SML \
  "failed: sml: translated code runs on a host CPU whose speculation capvm does not control"
#define NO_CHILDREN "failed: no_child_process: this process can neither spawn nor fork"
#define NOT_PIE "failed: pie: " LEGACY " is not a PIE"
#define SOME (WXP | TLP | PIE | UI_ACCESS)
#define SOME_NOTED "none/0 (wxp tlp pie uiAccess)"

CASE(asking_again_or_for_less_clears_nothing, SOME_NOTED) {
  MUST(restrict_to(control, SOME));
  MUST(restrict_to(control, WXP));
  MUST(restrict_to(control, 0));
  note_block(control);
}

CASE(parent_restricts_a_running_child, SOME_NOTED) {
  cap_id child = START(sleeper, .mitigations = WXP);
  settle();
  MUST(restrict_to(child, TLP | PIE | UI_ACCESS));
  note_block(child);
}

CASE_IN(mitigations_pass_through_spawn, SOME_NOTED, .mitigations = SOME) {
  pass_on_end(START(block_reporter));
}

CASE_IN(mitigations_pass_through_fork, SOME_NOTED, .mitigations = SOME) {
  pass_on_end(fork_into(block_reporter.play));
}

CASE_IN(mitigations_survive_exec, SOME_NOTED, .mitigations = SOME) {
  MUST(exec_role(SUITE, &block_reporter));
}

CASE(request_is_all_or_nothing, "failed: lsv: /bin/suite has no valid signature; none/0 (); ok") {
  REFUSED(restrict_to(control, WXP | LSV | NO_CHILD_PROCESS));
  note_block(control);
  saw(VirtualMemory_map(memory, 0, PAGE, READ_WRITE | PERMIT_EXECUTE, NULL));
}

CASE(unknown_mitigation, "invalidArgument: unknown mitigation; none/0 ()") {
  REFUSED(restrict_to(control, WXP | BIT(30)));
  note_block(control);
}

CASE(sml_on_oneself, NO_SML "; none/0 ()") {
  REFUSED(restrict_to(control, WXP | SML));
  note_block(control);
}

CASE(sml_at_spawn, NO_SML) {
  cap_id spare = duplicate(timer);
  REFUSED(TRY_START(quitter, .mitigations = SML,
                    .given = cap_grant_raw("x", Timer_ID, cap_move(spare))));
}

CASE_IN(no_child_process_stops_spawn, NO_CHILDREN, .mitigations = NO_CHILD_PROCESS) {
  REFUSED(TRY_START(quitter));
}

CASE_IN(no_child_process_stops_fork, NO_CHILDREN, .mitigations = NO_CHILD_PROCESS) {
  cap_child child;
  REFUSED(cap_fork(spawner, &child));
}

static void *say_hello(void *unused) {
  note("a thread runs");
  return unused;
}

CASE_IN(no_child_process_allows_threads, "a thread runs", .mitigations = NO_CHILD_PROCESS) {
  cap_thread thread;
  MUST(cap_thread_create(&thread, say_hello, NULL));
  MUST(cap_thread_join(&thread, NULL));
}

CASE_IN(pie_stops_exec_of_a_fixed_image, NOT_PIE, .mitigations = PIE) {
  REFUSED(exec_role(LEGACY, &quitter));
}

CASE_IN(pie_stops_spawn_of_a_fixed_image, NOT_PIE, .mitigations = PIE) {
  REFUSED(TRY_START(quitter, .binary = LEGACY));
}

CASE_IN(pie_on_a_fixed_image_governs_the_next_exec, "ok; " NOT_PIE, .binary = LEGACY) {
  saw(restrict_to(control, PIE));
  REFUSED(exec_role(LEGACY, &quitter));
}
