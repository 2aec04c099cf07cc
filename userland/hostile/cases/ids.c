// An id names a capability only in its own table, and only until it is released.
#include "harness.h"

CASE(id_zero, "badCap") { REFUSED(Timer_now(0, NULL)); }

CASE(forged_slot, "badCap; badCap") {
  REFUSED(Timer_now(FORGED_ID, NULL));
  REFUSED(Timer_now(UINT64_MAX, NULL));
}

CASE(forged_generation, "badCap") { REFUSED(Timer_now(timer + (1ul << 32), NULL)); }

CASE(stale_id_never_names_a_reused_slot, "badCap") {
  cap_id stale = duplicate(timer);
  MUST(cap_release(stale));
  CHECK((uint32_t)duplicate(timer) == (uint32_t)stale);
  REFUSED(Timer_now(stale, NULL));
}

CASE(double_release, "badCap") {
  MUST(cap_release(console));
  REFUSED(cap_release(console));
}

CASE(forged_id_as_an_argument, "invalidArgument: no capability has id 0x700000070") {
  REFUSED(CapabilityManager_duplicate(manager, FORGED_ID, NULL));
}

CASE(call_names_another_interface, "wrongInterface") { REFUSED(Console_writeLine(timer, "hello")); }

CASE(call_of_an_unknown_method, "unimplemented: timer has no method 65535") {
  REFUSED(submit(CALL(timer, .interface_id = Timer_ID, .method = 0xffff)));
}

ROLE(lister) { note("the child lists %u", slots_held()); }

CASE(manager_lists_only_its_holder, "the parent lists 12; the child lists 10; exit 0") {
  new_endpoint();
  note("the parent lists %u", slots_held());
  saw_end(START(lister));
}

CASE(write_to_the_capset, "fault memory") { ((volatile cap_set *)CAP_SET_ADDRESS)->count = 63; }

#define MANAGED "failed: the range holds pages that the kernel manages"

CASE(capset_made_writable, MANAGED) { REFUSED(protect_page(cap_granted(), READ_WRITE)); }

CASE(capset_unmapped, MANAGED) { REFUSED(unmap_page(cap_granted())); }

CASE(capset_as_a_result_buffer, "badAddress") {
  REFUSED(submit(CALL(timer, .interface_id = Timer_ID, INTO(CAP_SET_ADDRESS, 256))));
}
