// Revoking reaches all that was made from a revocable capability, and nothing else.
#include "harness.h"

#define REVOKED "disconnected: the capability is revoked"

CASE(revoked_capability_is_cut_off, REVOKED "; ok") {
  revocable lent = make_revocable(timer);
  MUST(Timer_now(lent.cap, NULL));
  MUST(Revoker_revoke(lent.revoker));
  MUST(Revoker_revoke(lent.revoker));
  REFUSED(Timer_now(lent.cap, NULL));
  saw(Timer_now(timer, NULL));
}

CASE(revoking_reaches_a_duplicate, REVOKED) {
  revocable lent = make_revocable(timer);
  cap_id copy = duplicate(lent.cap);
  MUST(Revoker_revoke(lent.revoker));
  REFUSED(Timer_now(copy, NULL));
}

CASE(revoking_reaches_a_transferred_copy, REVOKED) {
  revocable lent = make_revocable(timer);
  endpoint e = new_endpoint();
  begin(CALL(e.client, SENDING(cap_move(lent.cap))));
  cap_id copy = capability_in(begin(RECV(e.owner)));
  MUST(Revoker_revoke(lent.revoker));
  REFUSED(Timer_now(copy, NULL));
}

CASE(revoking_reaches_a_copy_in_transit, REVOKED "; " REVOKED) {
  revocable lent = make_revocable(timer);
  endpoint e = new_endpoint();
  begin(CALL(e.client, SENDING(cap_copy(lent.cap))));
  begin(CALL(e.client, SENDING(cap_move(lent.cap))));
  MUST(Revoker_revoke(lent.revoker));
  saw(Timer_now(capability_in(begin(RECV(e.owner))), NULL));
  saw(Timer_now(capability_in(begin(RECV(e.owner))), NULL));
}

CASE(revoking_reaches_a_facet, REVOKED) {
  revocable lent = make_revocable(new_object(PAGE));
  cap_id facet;
  MUST(MemoryObject_readOnly(lent.cap, &facet));
  MUST(Revoker_revoke(lent.revoker));
  REFUSED(VirtualMemory_mapObject(memory, 0, PAGE, READ, facet, 0, NULL));
}

CASE(wrapping_again_does_not_escape, REVOKED) {
  revocable outer = make_revocable(timer), inner = make_revocable(outer.cap);
  MUST(cap_release(outer.cap));
  MUST(Revoker_revoke(outer.revoker));
  REFUSED(Timer_now(inner.cap, NULL));
}

CASE(revoking_never_reaches_upwards, "ok") {
  revocable outer = make_revocable(timer);
  MUST(Revoker_revoke(make_revocable(outer.cap).revoker));
  saw(Timer_now(outer.cap, NULL));
}

CASE(wrapping_without_end, "overloaded: revocable capabilities nest more than 32 deep") {
  cap_id cap = timer;
  for (int depth = 0; depth < 32; depth++) cap = make_revocable(cap).cap;
  REFUSED(CapabilityManager_makeRevocable(manager, cap, NULL, NULL));
}

ROLE(borrowing_client) { saw(submit(CALL(given))); }

CASE(revoking_ends_a_queued_call, REVOKED "; exit 0; pending") {
  endpoint e = new_endpoint();
  revocable lent = make_revocable(e.client);
  cap_id client = START(borrowing_client, AS_CLIENT(lent.cap));
  settle();
  MUST(Revoker_revoke(lent.revoker));
  saw_end(client);
  saw_so_far(begin(RECV(e.owner)));
}

CASE(revoking_ends_a_received_call, REVOKED "; exit 0; noCall") {
  endpoint e = new_endpoint();
  revocable lent = make_revocable(e.client);
  cap_id client = START(borrowing_client, AS_CLIENT(lent.cap));
  uint64_t id = take_call(e.owner);
  MUST(Revoker_revoke(lent.revoker));
  saw_end(client);
  REFUSED(submit(RETURN(e.owner, id, SENDING(cap_move(timer)))));
}

ROLE(borrowing_sleeper) { saw(Timer_sleep(given, CAP_FOREVER)); }

CASE(revoking_ends_a_call_on_the_kernel, REVOKED "; exit 0") {
  revocable lent = make_revocable(timer);
  cap_id child =
      START(borrowing_sleeper, .given = cap_grant_raw("given", Timer_ID, cap_copy(lent.cap)));
  settle();
  MUST(Revoker_revoke(lent.revoker));
  saw_end(child);
}

static volatile uint64_t *counter;

static void count_for_ever(void) {
  for (;;) ++*counter;
}

// It lets go of the capability, and keeps only the mapping.
ROLE(borrowing_writer) {
  counter = map_object(given, PAGE, READ_WRITE);
  MUST(cap_release(given));
  count_for_ever();
}

CASE(revoking_unmaps_memory_in_use, "fault memory") {
  cap_id object = new_object(PAGE);
  counter = map_object(object, PAGE, READ);
  revocable lent = make_revocable(object);
  cap_id child =
      START(borrowing_writer, .given = cap_grant_raw("given", MemoryObject_ID, cap_move(lent.cap)));
  settle();
  MUST(Revoker_revoke(lent.revoker));
  uint64_t last = *counter;
  saw_end(child);
  CHECK(last > 0 && *counter == last);
}

static void read_when_settled(void) {
  (void)*counter;
  settle();
  settle();
  (void)*counter;
}

CASE(revoking_unmaps_in_a_forked_child, "fault memory") {
  revocable lent = make_revocable(new_object(PAGE));
  counter = map_object(lent.cap, PAGE, READ);
  cap_id child = fork_into(read_when_settled);
  settle();
  MUST(Revoker_revoke(lent.revoker));
  saw_end(child);
}

CASE(revoking_unmaps_a_split_mapping, "revoked; fault memory") {
  revocable lent = make_revocable(new_object(3 * PAGE));
  volatile char *pages = map_object(lent.cap, 3 * PAGE, READ_WRITE);
  pages[2 * PAGE] = 1;
  MUST(unmap_page(pages + PAGE));
  MUST(protect_page(pages + 2 * PAGE, READ));
  (void)pages[2 * PAGE];
  MUST(Revoker_revoke(lent.revoker));
  note("revoked");
  (void)pages[2 * PAGE];
}

static revocable map_lent_file(void) {
  revocable lent = make_revocable(package);
  uint64_t address;
  MUST(VirtualMemory_mapFile(memory, 0, PAGE, READ_WRITE, lent.cap, SUITE, 0, &address));
  counter = (uint64_t *)address;
  return lent;
}

CASE(revoking_unmaps_a_file_that_was_never_touched, "fault memory") {
  MUST(Revoker_revoke(map_lent_file().revoker));
  (void)*counter;
}

CASE(revoking_unmaps_a_written_file_in_a_forked_child, "fault memory") {
  revocable lent = map_lent_file();
  *counter = 1;
  cap_id child = fork_into(read_when_settled);
  settle();
  MUST(Revoker_revoke(lent.revoker));
  saw_end(child);
}

CASE(revoking_spares_what_was_mapped_in_a_hole, "7") {
  revocable lent = make_revocable(new_object(3 * PAGE));
  char *hole = (char *)map_object(lent.cap, 3 * PAGE, READ) + PAGE;
  MUST(unmap_page(hole));
  MUST(VirtualMemory_map(memory, (uintptr_t)hole, PAGE, READ_WRITE, NULL));
  *hole = 7;
  MUST(Revoker_revoke(lent.revoker));
  note("%d", *(volatile char *)hole);
}

static void park_on_the_counter(void) {
  saw(ProcessControl_park(control, (uintptr_t)counter, (uint32_t)*counter, CAP_FOREVER, NULL));
}

static void revoke_under_a_parked_child(revocable lent) {
  cap_id child = fork_into(park_on_the_counter);
  settle();
  MUST(Revoker_revoke(lent.revoker));
  saw_end(child);
}

#define WORD_REVOKED "disconnected: the word's memory is revoked; exit 0"

CASE(revoking_ends_a_park_in_a_mapping, WORD_REVOKED "; " WORD_REVOKED) {
  revocable lent = make_revocable(new_object(PAGE));
  counter = map_object(lent.cap, PAGE, READ);
  revoke_under_a_parked_child(lent);
  revoke_under_a_parked_child(map_lent_file());
}
