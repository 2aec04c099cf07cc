// What a forked child has of its parent, and what it has not.
#include "harness.h"

static endpoint e;
static cap_id sibling;
static volatile uint64_t *page;
static facts parent;

static void use_inheritance(void) {
  saw(Timer_now(timer, NULL));
  saw(submit(RECV(e.owner)));
  saw(ProcessHandle_kill(sibling, 0));
  CHECK(is_held(e.client));
}

CASE(fork_inherits_no_owner_and_no_handle, "ok; badCap; badCap; exit 0") {
  e = new_endpoint();
  sibling = START(sleeper);
  saw_end(fork_into(use_inheritance));
}

static void use_timer(void) { saw(Timer_now(timer, NULL)); }

CASE(fork_cannot_double_a_moving_capability, "badCap; exit 0") {
  begin(CALL(new_endpoint().client, SENDING(cap_move(timer))));
  saw_end(fork_into(use_timer));
}

CASE(fork_does_not_escape_revocation, "disconnected: the capability is revoked; exit 0") {
  revocable lent = make_revocable(timer);
  timer = lent.cap;
  cap_id child = fork_into(use_timer);
  MUST(Revoker_revoke(lent.revoker));
  saw_end(child);
}

static void compare_identity(void) {
  facts self = inspect(control);
  CHECK(self.pid != parent.pid && self.parent_pid == parent.pid);
  note(memcmp(self.guid, parent.guid, sizeof self.guid) ? "a new GUID" : "the same GUID");
}

CASE(fork_makes_a_new_identity, "a new GUID; exit 0") {
  parent = inspect(control);
  saw_end(fork_into(compare_identity));
}

static void overwrite(void) { *page = 2; }
static void unmap(void) { MUST(unmap_page(page)); }
static void read_later(void) {
  settle();
  note("the child reads %lu", *page);
}

static void overwrite_through_the_kernel(void) {
  MUST(submit(CALL(timer, .interface_id = Timer_ID, INTO(page, 256))));
  CHECK(*page != 1);
}

static void let_child(void (*meddle)(void), void *memory_page) {
  page = memory_page;
  *page = 1;
  saw_end(fork_into(meddle));
  note("the parent reads %lu", *page);
}

CASE(write_by_the_child_stays_private, "exit 0; the parent reads 1") {
  let_child(overwrite, map_pages(1, READ_WRITE));
}

CASE(write_by_the_kernel_stays_private, "exit 0; the parent reads 1") {
  let_child(overwrite_through_the_kernel, map_pages(1, READ_WRITE));
}

static void overwrite_after_protect(void) {
  MUST(protect_page(page, READ_WRITE));
  overwrite();
}

CASE(protect_does_not_undo_copy_on_write, "exit 0; the parent reads 1") {
  let_child(overwrite_after_protect, map_pages(1, READ_WRITE));
}

CASE(inherited_memory_capability_is_rebound, "exit 0; the parent reads 1") {
  let_child(unmap, map_pages(1, READ_WRITE));
}

CASE(shared_memory_stays_shared, "exit 0; the parent reads 2") {
  let_child(overwrite, map_object(new_object(PAGE), PAGE, READ_WRITE));
}

CASE(write_by_the_parent_stays_private, "the child reads 1; exit 0") {
  page = map_pages(1, READ_WRITE);
  *page = 1;
  cap_id child = fork_into(read_later);
  overwrite();
  saw_end(child);
}

static void make_writable(void) { saw(protect_page(page, READ_WRITE)); }

CASE(fork_keeps_a_facet_read_only, "failed: the memory object is read-only; exit 0") {
  cap_id facet;
  MUST(MemoryObject_readOnly(new_object(PAGE), &facet));
  page = map_object(facet, PAGE, READ);
  saw_end(fork_into(make_writable));
}

static pending *call;

static void watch_call(void) {
  saw_so_far(call);
  note("the child reads %lu", call->buffer[0]);
}

CASE(fork_while_a_call_is_pending,
     "pending; the child reads 0; exit 0; ok; the parent reads 7; pending") {
  e = new_endpoint();
  call = begin(CALL(e.client));
  cap_id child = fork_into(watch_call);
  MUST(submit(RETURN(e.owner, take_call(e.owner), MESSAGE(&(cap_word){7}, 8))));
  saw_end(child);
  saw(outcome(call));
  note("the parent reads %lu", call->buffer[0]);
  saw_so_far(begin(RECV(e.owner)));
}

static void *count_for_ever(void *unused) {
  for (;;) ++*page;
  return unused;
}

static void watch_counter(void) {
  uint64_t before = *page;
  settle();
  note(*page == before ? "the other thread is gone" : "the other thread runs");
}

CASE(fork_copies_only_the_calling_thread, "the other thread is gone; exit 0") {
  page = map_pages(1, READ_WRITE);
  cap_thread thread;
  MUST(cap_thread_create(&thread, count_for_ever, NULL));
  settle();
  saw_end(fork_into(watch_counter));
}

CASE(fork_without_memory_for_the_copy, "overloaded: the quota on memory is reached") {
  map_pages(40 * MIB / PAGE, READ_WRITE);
  cap_child child;
  REFUSED(cap_fork(spawner, &child));
}

// Every process forks until it is refused, and counts itself.
ROLE(fork_bomber) {
  uint32_t *count = map_object(given, PAGE, READ_WRITE);
  cap_child child;
  cap_status status;
  while ((status = cap_fork(spawner, &child)) == CAP_OK) continue;
  if (__atomic_fetch_add(count, 1, __ATOMIC_RELAXED) == 0) saw(status);
  sleep_for_ever();
}

CASE(fork_bomb, "overloaded: the quota on descendants is reached; 7 processes; exit 0") {
  cap_id object = new_object(PAGE);
  START(fork_bomber, .given = cap_grant_raw("given", MemoryObject_ID, cap_copy(object)),
        .descendants = 6);
  settle();
  note("%u processes", *(uint32_t *)map_object(object, PAGE, READ));
  saw_end(START(quitter));
}

CASE(fork_without_slots_for_the_copy, "overloaded: the quota on capability slots is reached") {
  fill_table(3);
  cap_child child;
  REFUSED(cap_fork(spawner, &child));
}
