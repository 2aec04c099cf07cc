// A descriptor narrows what a handle allows, and never widens it.
#include "hardening.h"

#define ALL_BUT(operation) (0x3fu & ~BIT(HandleOperation_##operation))
#define KILL BIT(HandleOperation_KILL)
#define FORBIDS(operation) "failed: the process's descriptor does not allow " operation

static cap_id start_allowing(unsigned operations) {
  cap_id handle = START(sleeper, .allow = operations);
  settle();
  return handle;
}

CASE(descriptor_forbids_wait, FORBIDS("wait") "; ok") {
  cap_id handle = start_allowing(ALL_BUT(WAIT));
  cap_ending ending;
  REFUSED(cap_wait(handle, &ending));
  CHECK(ProcessHandle_waitStopped(handle, NULL) == CAP_FAILED);
  saw(ProcessHandle_kill(handle, 0));
}

CASE(descriptor_forbids_kill, FORBIDS("kill") "; ok") {
  cap_id handle = start_allowing(ALL_BUT(KILL));
  REFUSED(ProcessHandle_kill(handle, 0));
  saw(ProcessHandle_stop(handle));
}

CASE(descriptor_forbids_stop_and_resume, FORBIDS("stop") "; " FORBIDS("stop")) {
  cap_id handle = start_allowing(ALL_BUT(STOP));
  REFUSED(ProcessHandle_stop(handle));
  REFUSED(ProcessHandle_resume(handle));
}

CASE(descriptor_forbids_grant, FORBIDS("grant")) {
  cap_id handle = start_allowing(ALL_BUT(GRANT));
  REFUSED(grant_to(handle, cap_grant_raw("x", Timer_ID, cap_move(timer))));
}

CASE(descriptor_forbids_restrict, FORBIDS("restrict") "; none/0 ()") {
  cap_id handle = start_allowing(ALL_BUT(RESTRICT));
  REFUSED(restrict_to(handle, WXP));
  note_block(handle);
}

CASE(descriptor_forbids_inspect, FORBIDS("inspect")) {
  cap_id handle = start_allowing(ALL_BUT(INSPECT));
  REFUSED(submit(CALL(handle, .interface_id = ProcessHandle_ID, .method = 7)));
}

CASE_IN(descriptor_asks_for_trust, FORBIDS("kill") "; ok", .binary = LOW) {
  saw(ProcessHandle_kill(START(sleeper, .binary = LOW, .allow = KILL, .allow_trust = 11), 0));
  saw(ProcessHandle_kill(START(sleeper, .binary = LOW, .allow = KILL, .allow_trust = 10), 0));
}

CASE(descriptor_asks_for_a_guid, "ok; " FORBIDS("kill")) {
  facts self = inspect(control);
  saw(ProcessHandle_kill(START(quitter, .allow = KILL, .allow_guid = self.guid), 0));
  self.guid[15] ^= 1;
  saw(ProcessHandle_kill(START(quitter, .allow = KILL, .allow_guid = self.guid), 0));
}

CASE(descriptor_cannot_waive_protection,
     "failed: the process has protection protected/10, and the caller none") {
  saw(ProcessHandle_kill(START(quitter, .binary = LOW, .allow = KILL), 0));
}

ROLE(shedder) { MUST(exec_role(SUITE, &sleeper)); }

CASE(descriptor_survives_exec, FORBIDS("kill")) {
  cap_id handle = START(shedder, .allow = ALL_BUT(KILL));
  settle();
  REFUSED(ProcessHandle_kill(handle, 0));
}

CASE_IN(forked_child_has_an_open_descriptor, "ok", .allow = BIT(HandleOperation_WAIT)) {
  saw(ProcessHandle_kill(fork_into(sleep_for_ever), 0));
}

CASE(descriptor_with_an_unknown_operation,
     "invalidArgument: a descriptor names an unknown operation") {
  REFUSED(TRY_START(quitter, .allow = BIT(30)));
}

CASE(descriptor_with_too_many_rules, "invalidArgument: a descriptor has more than 16 rules") {
  CAP_CALL(call, KIB, 0);
  ProcessSpawner_spawn_params_builder params =
      cap_spawn_begin(&call, spawner, &(cap_spawn_options){.binary = "/bin/rogue"});
  AccessDescriptor_init_rules(ProcessSpawner_spawn_params_init_descriptor(params), 17);
  REFUSED(cap_await(&call));
}
