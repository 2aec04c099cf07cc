// The signature alone decides a process's protection, and protection limits its parent.
#include "hardening.h"

static void note_block_of(const char *binary) { note_block(START(quitter, .binary = binary)); }

CASE(signature_decides_type_and_trust,
     "none/0 (); protected/10 (lsv); protected/20 (lsv); isolated/10 (lsv)") {
  note_block_of(SUITE);
  note_block_of(LOW);
  note_block_of(HIGH);
  note_block_of(ISOLATED);
}

CASE(unknown_signer_gives_nothing, "none/0 ()") { note_block_of(SUITE "-stranger"); }

static cap_id object;
static uint64_t size;

static uint8_t *copy_file(const char *path) {
  uint64_t file;
  MUST(BootPackage_readFile(package, path, 0, 0, NULL, 0, NULL, &size));
  MUST(VirtualMemory_mapFile(memory, 0, size, READ, package, path, 0, &file));
  object = new_object(size + 1);
  return memcpy(map_object(object, size + 1, READ_WRITE), (void *)file, size);
}

static void note_block_of_copy(void) {
  note_block(START(quitter, .object = object, .object_size = size));
}

// Neither the header's padding nor the section table is ever loaded.
CASE(altered_binary_gives_nothing, "protected/20 (lsv); none/0 (); none/0 (); none/0 ()") {
  uint8_t *bytes = copy_file(HIGH);
  note_block_of_copy();
  uint64_t padding = 9, section_table = *(uint64_t *)(bytes + 40), signature = size - 1;
  uint64_t places[] = {padding, section_table, signature};
  for (size_t i = 0; i < COUNT(places); i++) {
    bytes[places[i]] ^= 1;
    note_block_of_copy();
    bytes[places[i]] ^= 1;
  }
}

CASE(extended_binary_gives_nothing, "none/0 ()") {
  copy_file(HIGH);
  size++;
  note_block_of_copy();
}

CASE(signature_under_a_better_key_gives_nothing, "none/0 ()") {
  enum { SIGNATURE_BYTES = 64 };
  const uint8_t *low = copy_file(LOW);
  uint8_t *high = copy_file(HIGH);
  memcpy(high + size - SIGNATURE_BYTES, low + size - SIGNATURE_BYTES, SIGNATURE_BYTES);
  note_block_of_copy();
}

CASE_IN(parent_does_not_pass_its_trust_on, "protected/10 (lsv)", .binary = HIGH) {
  note_block_of(LOW);
}

CASE_IN(protected_parent_starts_nothing_unsigned, "failed: lsv: /bin/suite has no valid signature",
        .binary = LOW) {
  REFUSED(TRY_START(quitter));
}

CASE(exec_takes_protection_from_the_signature, "isolated/10 (lsv)") {
  MUST(exec_role(ISOLATED, &block_reporter));
}

CASE_IN(exec_does_not_carry_trust_over, "protected/10 (lsv)", .binary = HIGH) {
  MUST(exec_role(LOW, &block_reporter));
}

CASE_IN(fork_keeps_the_protection, "protected/20 (lsv)", .binary = HIGH) {
  pass_on_end(fork_into(block_reporter.play));
}

static cap_id start_sleeping(const char *binary) {
  cap_id handle = START(sleeper, .binary = binary);
  settle();
  return handle;
}

#define OUTRANKED(target, caller) \
  "failed: the process has protection " target ", and the caller " caller
#define FROM_NONE OUTRANKED("protected/10", "none")

CASE(unprotected_parent_cannot_kill, FROM_NONE "; blocked") {
  cap_id handle = start_sleeping(LOW);
  REFUSED(ProcessHandle_kill(handle, 0));
  note("%s", ProcessState_name(inspect(handle).state));
}

CASE(unprotected_parent_cannot_stop, FROM_NONE) {
  cap_id handle = start_sleeping(LOW);
  REFUSED(ProcessHandle_stop(handle));
  CHECK(inspect(handle).state == ProcessState_BLOCKED);
}

CASE(unprotected_parent_cannot_grant, FROM_NONE) {
  cap_id handle = start_sleeping(LOW);
  REFUSED(grant_to(handle, cap_grant_raw("x", Timer_ID, cap_move(timer))));
}

CASE(unprotected_parent_cannot_restrict, FROM_NONE "; protected/10 (lsv)") {
  cap_id handle = start_sleeping(LOW);
  REFUSED(restrict_to(handle, WXP));
  note_block(handle);
}

CASE_IN(lower_trust_cannot_kill, OUTRANKED("protected/20", "protected/10"), .binary = LOW) {
  saw(ProcessHandle_kill(start_sleeping(HIGH), 0));
}

CASE_IN(trust_does_not_make_up_for_type, OUTRANKED("isolated/10", "protected/20"), .binary = HIGH) {
  saw(ProcessHandle_kill(start_sleeping(ISOLATED), 0));
}

CASE_IN(type_does_not_make_up_for_trust, OUTRANKED("protected/20", "isolated/10"),
        .binary = ISOLATED) {
  saw(ProcessHandle_kill(start_sleeping(HIGH), 0));
}

CASE_IN(equal_protection_can_kill, "killed 1", .binary = LOW) {
  cap_id handle = start_sleeping(LOW);
  MUST(ProcessHandle_kill(handle, 1));
  saw_end(handle);
}

ROLE(climber) { MUST(exec_role(LOW, &sleeper)); }

CASE(handle_from_before_an_exec_gains_nothing, FROM_NONE) {
  cap_id handle = START(climber);
  settle();
  REFUSED(ProcessHandle_kill(handle, 0));
}

ROLE(outliver) { note("still here"); }

static const char *next_image;

static void die_with_parent_and_exec(void) {
  MUST(ProcessControl_dieWithParent(control));
  MUST(exec_role(next_image, &outliver));
}

// It gives way just once, and so exits after the child's exec but before the new image runs.
static void leave_an_orphan(void) {
  fork_into(die_with_parent_and_exec);
  MUST(Timer_sleep(timer, 0));
}

static void outlive_as(const char *binary) {
  next_image = binary;
  note("as %s", binary);
  pass_on_end(fork_into(leave_an_orphan));
  settle();
}

CASE(exec_that_raises_protection_drops_die_with_parent, "as " SUITE "; as " LOW "; still here") {
  outlive_as(SUITE);
  outlive_as(LOW);
}

// Both calls are in one batch, so the exec runs although the process has just stopped.
static void stop_and_exec(void) {
  CAP_CALL(stop, 256, 256);
  ProcessControl_stop_begin(&stop, control);
  cap_submit(&stop);
  MUST(exec_role(LOW, &quitter));
}

CASE(exec_that_raises_protection_does_not_start_stopped, "exit 0") {
  saw_end(fork_into(stop_and_exec));
}
