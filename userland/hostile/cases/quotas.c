// A process that reaches its quota gets `overloaded`, and its neighbours go on.
#include "harness.h"

#define REACHED(what) "overloaded: the quota on " what " is reached"

// Repeats a step until it is refused, and then keeps all that it got.
#define HOG(name, step)                                        \
  ROLE(name) {                                                 \
    cap_status status;                                         \
    unsigned count = 0;                                        \
    while ((status = (step)) == CAP_OK && count < 50) count++; \
    saw(status);                                               \
    note("after %u", count);                                   \
    cap_enter(CAP_COMPLETIONS, CAP_FOREVER);                   \
  }

static cap_id kept;

static cap_status leave_pending(cap_submission submission) {
  pending *started = begin(submission);
  return started->operation.pending ? CAP_OK : outcome(started);
}

static void *do_nothing(void *argument) { return argument; }

HOG(slot_hog, CapabilityManager_duplicate(manager, timer, &kept))
HOG(endpoint_hog, CapabilityManager_createEndpoint(manager, 0, &kept))
HOG(memory_hog, VirtualMemory_map(memory, 0, 4 * MIB, READ_WRITE, NULL))
HOG(object_hog, FrameAllocator_allocate(frames, 4 * MIB, &kept))
HOG(call_hog, leave_pending(CALL(given)))
HOG(recv_hog, leave_pending(RECV(given)))
HOG(child_hog, TRY_START(sleeper))
HOG(thread_hog, ProcessControl_createThread(control, (uintptr_t)spinner.play, 0, 0, NULL))

CASE(slot_flood, REACHED("capability slots") "; after 6; ok") {
  START(slot_hog, .slots = 16);
  settle();
  saw(CapabilityManager_duplicate(manager, timer, NULL));
}

CASE(endpoint_flood, REACHED("capability slots") "; after 6; ok") {
  START(endpoint_hog, .slots = 16);
  settle();
  saw(CapabilityManager_createEndpoint(manager, 0, NULL));
}

CASE(memory_flood, REACHED("memory") "; after 3; ok") {
  START(memory_hog, .memory_bytes = 16 * MIB);
  settle();
  saw(VirtualMemory_map(memory, 0, 4 * MIB, READ_WRITE, NULL));
}

CASE(shared_memory_flood, REACHED("memory") "; after 3; ok") {
  START(object_hog, .memory_bytes = 16 * MIB);
  settle();
  saw(FrameAllocator_allocate(frames, 4 * MIB, NULL));
}

CASE(message_flood, REACHED("queued messages") "; after 4; ok") {
  endpoint e = new_endpoint();
  START(call_hog, AS_CLIENT(e.client), .queued_messages = 4);
  settle();
  pending *call = begin(CALL(e.client));
  for (int i = 0; i < 5; i++) MUST(submit(RETURN(e.owner, take_call(e.owner))));
  saw(outcome(call));
}

CASE(call_flood, REACHED("outstanding calls") "; after 4; pending") {
  endpoint e = new_endpoint();
  START(call_hog, AS_CLIENT(e.client), .outstanding_calls = 4);
  settle();
  saw_so_far(begin(CALL(e.client)));
}

CASE(recv_flood, REACHED("outstanding calls") "; after 4; pending") {
  endpoint e = new_endpoint();
  START(recv_hog, AS_OWNER(cap_copy(e.owner)), .outstanding_calls = 4);
  settle();
  saw_so_far(begin(RECV(e.owner)));
}

static cap_word large[512];

ROLE(wordy_client) {
  saw(leave_pending(CALL(given, MESSAGE(large, 2056))));
  saw(leave_pending(CALL(given, MESSAGE(large, 2048))));
}

CASE(message_over_the_quota,
     "overloaded: the message exceeds the quota on message size, 2048; ok; exit 0; pending") {
  endpoint e = new_endpoint();
  saw_end(START(wordy_client, AS_CLIENT(e.client), .message_bytes = 2048));
  saw_so_far(begin(CALL(e.client, MESSAGE(large, sizeof large))));
}

CASE(spawn_flood, REACHED("descendants") "; after 3; exit 0") {
  START(child_hog, .descendants = 3);
  settle();
  saw_end(START(quitter));
}

CASE(thread_flood, REACHED("descendants") "; after 3; ok") {
  START(thread_hog, .descendants = 3);
  settle();
  cap_thread thread;
  saw(cap_thread_create(&thread, do_nothing, NULL));
}

// Each generation asks for a larger quota than its parent has.
ROLE(bomb) {
  cap_status status = TRY_START(bomb, .descendants = 1000);
  if (status != CAP_OK) saw(status);
  sleep_for_ever();
}

CASE(spawn_bomb, REACHED("descendants") "; exit 0") {
  START(bomb, .descendants = 5);
  settle();
  saw_end(START(quitter));
}

ROLE(slot_launderer) {
  START(slot_hog, .slots = 1000);
  sleep_for_ever();
}

CASE(child_draws_on_the_slots_of_its_parent, REACHED("capability slots") "; after 4") {
  START(slot_launderer, .slots = 25);
  settle();
}

ROLE(memory_launderer) {
  START(memory_hog, .memory_bytes = 1024 * MIB);
  sleep_for_ever();
}

CASE(child_draws_on_the_memory_of_its_parent, REACHED("memory") "; after 2") {
  START(memory_launderer, .memory_bytes = 13 * MIB);
  settle();
}

ROLE(zombie_keeper) {
  cap_id zombie = START(quitter);
  settle();
  REFUSED(TRY_START(quitter));
  saw_end(zombie);
  saw(TRY_START(quitter));
}

CASE(zombie_counts_until_waited_for, REACHED("descendants") "; exit 0; ok; exit 0") {
  saw_end(START(zombie_keeper, .descendants = 1));
}

CASE(spawn_with_no_slot_for_the_handle, REACHED("capability slots")) {
  fill_table(slots_held());
  REFUSED(TRY_START(quitter));
}

CASE(revocable_with_no_slot_for_the_revoker, REACHED("capability slots")) {
  fill_table(1);
  REFUSED(CapabilityManager_makeRevocable(manager, timer, NULL, NULL));
}

CASE(mapped_object_stays_charged_after_release, REACHED("memory") "; ok") {
  cap_id object = new_object(40 * MIB);
  void *page = map_object(object, PAGE, READ);
  MUST(cap_release(object));
  REFUSED(FrameAllocator_allocate(frames, 40 * MIB, NULL));
  MUST(unmap_page(page));
  saw(FrameAllocator_allocate(frames, 40 * MIB, NULL));
}

CASE(every_maker_of_capabilities_needs_a_slot, "overloaded each time") {
  cap_id owner = new_endpoint().owner, object = new_object(PAGE);
  fill_table(0);
  stock before = take_stock();
  CHECK(Endpoint_mint(owner, 1, NULL) == CAP_OVERLOADED);
  CHECK(MemoryObject_readOnly(object, NULL) == CAP_OVERLOADED);
  CHECK(FrameAllocator_allocate(frames, PAGE, NULL) == CAP_OVERLOADED);
  note("overloaded each time");
  note_changes(before);
}

ROLE(size_launderer) { saw_end(START(wordy_client, AS_CLIENT(given), .message_bytes = MIB)); }

CASE(child_cannot_raise_the_message_size,
     "overloaded: the message exceeds the quota on message size, 2048; ok; exit 0; exit 0") {
  saw_end(START(size_launderer, AS_CLIENT(new_endpoint().client), .message_bytes = 2048));
}

// It holds only a spawner, to fit the case's slots and memory, and exits with the last refusal.
ROLE(nester) {
  cap_grant grant = cap_grant_raw("spawner", ProcessSpawner_ID, cap_copy(spawner));
  cap_id child;
  launch how = {.grants = &grant, .grant_count = 1, .stack_bytes = 64 * KIB, .slots = 1000};
  cap_ending ending;
  if (try_start(&nester, &how, &child) != CAP_OK) {
    cap_exit(strcmp(cap_last_message(), "quotas nest more than 32 deep") ? 1 : 32);
  }
  MUST(cap_wait(child, &ending));
  cap_exit(ending.code);
}

CASE(quotas_nest_at_most_32_deep, "exit 32") { nester.play(); }
