// Exec replaces everything but the identity and the chosen capabilities, or changes nothing.
#include "harness.h"

#define OLD_ADDRESS 0x10000000

static volatile uint64_t counter;

static void *count_for_ever(void *unused) {
  for (;;) counter++;
  return unused;
}

CASE(failed_exec_leaves_the_caller_intact,
     "invalidArgument: no packaged file is named \"/bin/absent\"; ok") {
  endpoint e = new_endpoint();
  pending *call = begin(CALL(e.client));
  uint64_t id = take_call(e.owner);
  cap_thread thread;
  MUST(cap_thread_create(&thread, count_for_ever, NULL));
  REFUSED(exec_role("/bin/absent", &quitter));

  uint64_t before = counter;
  settle();
  CHECK(counter > before);
  MUST(submit(RETURN(e.owner, id)));
  saw(outcome(call));
}

CASE(exec_without_memory_for_the_image, "overloaded: the quota on memory is reached") {
  new_object(take_stock().free_pages * PAGE - MIB - 128 * KIB);
  REFUSED(exec_role(SUITE, &quitter));
}

CASE(exec_keeps_a_forged_id, "invalidArgument: no capability has id 0x700000070") {
  REFUSED(cap_exec(control, SUITE, NULL, NULL, &(cap_set_entry){.id = FORGED_ID}, 1));
}

CASE(exec_keeps_one_name_twice, "invalidArgument: duplicate name \"x\"") {
  cap_set_entry keep[] = {{.id = timer, .name = "x"}, {.id = console, .name = "x"}};
  REFUSED(cap_exec(control, SUITE, NULL, NULL, keep, COUNT(keep)));
}

ROLE(heir) {
  note("%u capabilities", slots_held());
  (void)*(volatile char *)OLD_ADDRESS;
}

CASE(exec_drops_memory_and_other_capabilities, "10 capabilities; fault memory") {
  new_endpoint();
  MUST(VirtualMemory_map(memory, OLD_ADDRESS, PAGE, READ_WRITE, NULL));
  *(volatile char *)OLD_ADDRESS = 1;
  MUST(exec_role(SUITE, &heir));
}

ROLE(newcomer) {
  note("the new image runs");
  sleep_for_ever();
}

static void *exec_newcomer(void *unused) {
  MUST(exec_role(SUITE, &newcomer));
  return unused;
}

ROLE(threaded_execer) {
  cap_thread counting, execing;
  MUST(cap_thread_create(&counting, count_for_ever, NULL));
  MUST(cap_thread_create(&execing, exec_newcomer, NULL));
  saw(cap_thread_join(&execing, NULL));
}

CASE(exec_from_a_second_thread_ends_the_others, "the new image runs; blocked") {
  cap_id child = START(threaded_execer);
  facts before = inspect(child);
  settle();
  facts after = inspect(child);
  note("%s", ProcessState_name(after.state));
  CHECK(after.pid == before.pid && !memcmp(after.guid, before.guid, sizeof after.guid));
}

ROLE(execing_server) {
  take_call(given);
  MUST(exec_role(SUITE, &sleeper));
}

CASE(exec_by_a_server_after_recv, "disconnected: the server went away before it answered") {
  endpoint e = new_endpoint();
  START(execing_server, AS_OWNER(cap_move(e.owner)));
  saw(submit(CALL(e.client)));
}

ROLE(execing_client) {
  begin(CALL(given));
  MUST(exec_role(SUITE, &sleeper));
}

CASE(reply_never_reaches_the_new_image, "noCall") {
  endpoint e = new_endpoint();
  pending *recv = begin(RECV(e.owner));
  START(execing_client, AS_CLIENT(e.client));
  settle();
  REFUSED(submit(RETURN(e.owner, header_of(recv)->call_id, SENDING(cap_move(timer)))));
}

ROLE(linux_caller) { __asm__ volatile("mov $39, %%eax; syscall" ::: "rax", "rcx", "r11"); }

CASE(exec_forgets_the_syscall_handler, "fault unknownSyscall") {
  MUST(ProcessControl_setSyscallHandler(control, (uintptr_t)sleep_for_ever));
  MUST(exec_role(SUITE, &linux_caller));
}
