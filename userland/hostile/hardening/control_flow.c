// `cfib` guards returns and `cfif` indirect branches, in every thread and across every switch.
#include "hardening.h"

#define STOPPED "fault controlFlow"
#define NOT_BUILT(bit) \
  "failed: " bit ": " LEGACY " is not built for it; use -fcf-protection=full, and no libc"
#define ENDBR64_BYTES 4

static void hijacked(void) {
  note("hijacked");
  cap_exit(0);
}

// As a buffer overflow would. The extra word leaves the stack aligned as after a call.
ROLE(smasher) { __asm__ volatile("and $-16, %%rsp; push %0; push %0; ret" : : "r"(hijacked)); }

static uintptr_t past_the_landing_pad(void) { return (uintptr_t)hijacked + ENDBR64_BYTES; }

ROLE(wild_caller) { __asm__ volatile("and $-16, %%rsp; call *%0" : : "r"(past_the_landing_pad())); }

CASE(hijacks_work_without_mitigations, "hijacked; hijacked") {
  pass_on_end(START(smasher));
  pass_on_end(START(wild_caller));
}

CASE(each_bit_guards_only_its_own_kind, "hijacked; hijacked") {
  pass_on_end(START(smasher, .mitigations = CFIF));
  pass_on_end(START(wild_caller, .mitigations = CFIB));
}

CASE(cfib_stops_a_forged_return, STOPPED) { saw_end(START(smasher, .mitigations = CFIB)); }
CASE(cfif_stops_a_wild_call, STOPPED) { saw_end(START(wild_caller, .mitigations = CFIF)); }

CASE_IN(cfif_stops_a_wild_jump, STOPPED, .mitigations = CFIF) {
  __asm__ volatile("and $-16, %%rsp; push %0; jmp *%0" : : "r"(past_the_landing_pad()));
}

CASE_IN(cfif_honours_notrack, "hijacked", .mitigations = CFIF) {
  __asm__ volatile("and $-16, %%rsp; notrack call *%0" : : "r"(past_the_landing_pad()));
}

// Goes down through indirect calls, runs `bottom` there, and returns all the way up.
static void descend(int depth, void (*bottom)(void)) {
  void (*volatile again)(int, void (*)(void)) = descend;
  if (depth == 0) {
    bottom();
  } else {
    again(depth - 1, bottom);
  }
  __asm__ volatile("");  // Or these would be jumps.
}

static void *climb_for_slices(void *depth) {
  for (uint64_t end = now() + 6 * MILLISECOND; now() < end;) descend((intptr_t)depth, spin);
  return NULL;
}

#define GUARDED_CASE(name, expected) CASE_IN(name, expected, .mitigations = CFIB | CFIF)

GUARDED_CASE(guards_survive_preemption, "no false alarm; " STOPPED) {
  START(spinner);
  climb_for_slices((void *)100);
  CHECK(inspect(control).forced_switches >= 2);
  note("no false alarm");
  smasher.play();
}

GUARDED_CASE(each_thread_has_its_own_shadow_stack, "no false alarm") {
  cap_thread threads[2];
  MUST(cap_thread_create(&threads[0], climb_for_slices, (void *)30));
  MUST(cap_thread_create(&threads[1], climb_for_slices, (void *)70));
  for (size_t i = 0; i < COUNT(threads); i++) MUST(cap_thread_join(&threads[i], NULL));
  note("no false alarm");
}

static void *play_later(void *hijack) {
  settle();
  ((const role *)hijack)->play();
  return NULL;
}

static void hijack_a_thread(role *hijack, unsigned then) {
  cap_thread thread;
  MUST(cap_thread_create(&thread, play_later, hijack));
  MUST(restrict_to(control, then));
  sleep_for_ever();
}

GUARDED_CASE(cfib_guards_a_new_thread, STOPPED) { hijack_a_thread(&smasher, 0); }
GUARDED_CASE(cfif_guards_a_new_thread, STOPPED) { hijack_a_thread(&wild_caller, 0); }
CASE(cfib_reaches_an_existing_thread, STOPPED) { hijack_a_thread(&smasher, CFIB); }
CASE(cfif_reaches_an_existing_thread, STOPPED) { hijack_a_thread(&wild_caller, CFIF); }

static cap_child child;

static void fork_here(void) { MUST(cap_fork(spawner, &child)); }

GUARDED_CASE(fork_copies_the_shadow_stack, "the child climbed back; " STOPPED) {
  descend(50, fork_here);
  if (child.pid) {
    saw_end(child.handle);
  } else {
    note("the child climbed back");
    smasher.play();
  }
}

GUARDED_CASE(cfif_guards_a_forked_child, STOPPED) { saw_end(fork_into(wild_caller.play)); }
GUARDED_CASE(cfib_survives_exec, STOPPED) { MUST(exec_role(SUITE, &smasher)); }
GUARDED_CASE(cfif_survives_exec, STOPPED) { MUST(exec_role(SUITE, &wild_caller)); }

static void guard_from_here(void) { MUST(restrict_to(control, CFIB | CFIF)); }

CASE(guards_turned_on_deep_in_a_call, "no false alarm; " STOPPED) {
  descend(50, guard_from_here);
  note("no false alarm");
  descend(1, smasher.play);
}

CASE(cfib_is_refused_for_an_unmarked_image, NOT_BUILT("cfib")) {
  REFUSED(TRY_START(quitter, .binary = LEGACY, .mitigations = CFIB));
}

CASE_IN(cfif_is_refused_for_an_unmarked_image, NOT_BUILT("cfif"), .binary = LEGACY) {
  REFUSED(restrict_to(control, CFIF));
}

CASE_IN(exec_cannot_shed_cfib, NOT_BUILT("cfib"), .mitigations = CFIB) {
  REFUSED(exec_role(LEGACY, &quitter));
}
