// Leaves something for each view of a dump to find.
#include "scenes.h"
#include "store.capnp.h"

#define SPLIT 0x10000000
#define MERGED 0x20000000

static char *secret;
static cap_id store;

static void cut_up(uint64_t base) {
  CAP_CHECK(VirtualMemory_map(memory, base, 8 * PAGE_BYTES, READ_WRITE, NULL));
  CAP_CHECK(VirtualMemory_protect(memory, base + 2 * PAGE_BYTES, 2 * PAGE_BYTES, PERMIT_READ));
  CAP_CHECK(VirtualMemory_unmap(memory, base + 5 * PAGE_BYTES, PAGE_BYTES));
}

static void mend(uint64_t base) {
  CAP_CHECK(VirtualMemory_map(memory, base + 5 * PAGE_BYTES, PAGE_BYTES, READ_WRITE, NULL));
  CAP_CHECK(VirtualMemory_protect(memory, base, 8 * PAGE_BYTES, READ_WRITE));
}

static void call_unanswered(void) {
  cap_snprintf(secret, PAGE_BYTES, "swordfish-%u", own_facts().pid);
  CAP_CHECK(Store_put(store, "motto", "never answered"));
}

static void stop_with_writable_code(void) {
  CAP_CHECK(VirtualMemory_map(memory, 0, PAGE_BYTES, READ_WRITE | PERMIT_EXECUTE, NULL));
  CAP_CHECK(ProcessControl_stop(control));
}

static void orphan_a_child(void) {
  start(park_for_ever);
  cap_exit(7);
}

static void *idle(void *unused) {
  (void)unused;
  park_for_ever();
}

void show_leftovers(void) {
  cut_up(SPLIT);
  cut_up(MERGED);
  mend(MERGED);
  cap_printf("areas: split at %#x, split and merged again at %#x\n", SPLIT, MERGED);

  secret = map_pages(2);
  secret[0] = secret[PAGE_BYTES] = 1;
  cap_id owner;
  CAP_CHECK(CapabilityManager_createEndpoint(manager, Store_ID, &owner));
  CAP_CHECK(Endpoint_mint(owner, 7, &store));

  cap_printf("pid %u writes a secret at %p, and calls an endpoint\n", start(call_unanswered).pid,
             (void *)secret);
  cap_printf("pid %u maps writable code, and stops\n", start(stop_with_writable_code).pid);
  cap_printf("pid %u stays a zombie, and its child goes to init\n", start(orphan_a_child).pid);

  cap_thread thread;
  CAP_CHECK(cap_thread_create(&thread, idle, NULL));
  cap_printf("pid %u joins a thread that stays parked\n", own_facts().pid);
  CAP_CHECK(cap_thread_join(&thread, NULL));
}
