// An adopter learns of an orphan's end, and gains nothing more.
#include "harness.h"

#define WAIT_ORPHAN 10  // The method's number.

static void saw_orphan_end(void) {
  CAP_CALL(call, 0, 0);
  ProcessControl_waitOrphan_begin(&call, control);
  ProcessControl_waitOrphan_results results;
  MUST(ProcessControl_waitOrphan_await(&call, &results));
  note_ending(cap_read_ending(ProcessControl_waitOrphan_results_get_status(results)));
}

static pending *begin_wait_orphan(void) {
  return begin(CALL(control, .interface_id = ProcessControl_ID, .method = WAIT_ORPHAN));
}

static void outlive_the_parent(void) {
  new_endpoint();
  settle();
  cap_exit(5);
}

static void abandon_a_child(void) { fork_into(outlive_the_parent); }

CASE(adopter_gains_no_capability, "exit 0; exit 5") {
  MUST(ProcessControl_becomeSubreaper(control));
  stock before = take_stock();
  cap_id child = fork_into(abandon_a_child);
  saw_end(child);
  MUST(cap_release(child));
  CHECK(take_stock().table == before.table);
  saw_orphan_end();
  note_changes(before);
}

CASE(only_a_subreaper_adopts, "exit 0; pending") {
  saw_end(fork_into(abandon_a_child));
  settle();
  saw_so_far(begin_wait_orphan());
}

static void adopt(void) {
  MUST(ProcessControl_becomeSubreaper(control));
  fork_into(abandon_a_child);
  saw_orphan_end();
}

CASE(nearest_subreaper_adopts, "exit 5; exit 0; pending") {
  MUST(ProcessControl_becomeSubreaper(control));
  saw_end(fork_into(adopt));
  saw_so_far(begin_wait_orphan());
}

static void leave_a_dependant(void) {
  START(sleeper);  // Every role asks to die with its parent.
  settle();
}

CASE(child_dies_with_its_parent, "exit 0; killed 0") {
  MUST(ProcessControl_becomeSubreaper(control));
  saw_end(fork_into(leave_a_dependant));
  saw_orphan_end();
}

static void leave_a_hidden_child(void) {
  START(sleeper, .allow = BIT(HandleOperation_KILL));
  settle();
}

CASE(adopter_cannot_wait_past_a_descriptor, "exit 0; pending") {
  MUST(ProcessControl_becomeSubreaper(control));
  saw_end(fork_into(leave_a_hidden_child));
  saw_so_far(begin_wait_orphan());
}

static void fork_when_orphaned(void) {
  settle();
  cap_child child;
  cap_status status;
  while ((status = cap_fork(spawner, &child)) == CAP_OK) {
    if (child.pid == 0) cap_exit(0);
    note("forked");
  }
  saw(status);
}

ROLE(quota_dodger) { fork_into(fork_when_orphaned); }

CASE(orphan_stays_under_its_quota,
     "exit 0; forked; overloaded: the quota on descendants is reached") {
  saw_end(START(quota_dodger, .descendants = 2));
  settle();
  settle();
}

CASE(news_of_an_orphan_outlasts_a_lost_buffer, "exit 0; badAddress; exit 5") {
  MUST(ProcessControl_becomeSubreaper(control));
  saw_end(fork_into(abandon_a_child));
  void *page = map_pages(1, READ_WRITE);
  pending *wait = begin(
      CALL(control, .interface_id = ProcessControl_ID, .method = WAIT_ORPHAN, INTO(page, PAGE)));
  MUST(unmap_page(page));
  saw(outcome(wait));
  saw_orphan_end();
}
