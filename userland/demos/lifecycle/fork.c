// Copy-on-write, seen through the count of page faults: the first write to a shared page faults.
#include "scenes.h"

enum { PAGES = 64 };

static volatile uint64_t (*pages)[PAGE_BYTES / sizeof(uint64_t)];
static volatile uint64_t *shared;
static cap_id owner;

static uint64_t faults_during(void (*work)(void)) {
  own_facts();  // The measurement's own pages take their faults here.
  uint64_t before = own_facts().page_faults;
  work();
  return own_facts().page_faults - before;
}

static void read_all(void) {
  for (int i = 0; i < PAGES; i++) (void)pages[i][0];
}

static void write_all(void) {
  for (int i = 0; i < PAGES; i++) pages[i][0] = 1;
}

static void write_one(void) { pages[0][0] = 2; }

static void have_kernel_write_one(void) {
  cap_word params[32];
  cap_call call;
  cap_call_init(&call, params, sizeof params, (void *)pages[1], PAGE_BYTES);
  Timer_now_begin(&call, timer);
  CAP_CHECK(cap_await(&call));
}

static void child(void) {
  cap_printf("child: reading all %d pages: %lu faults\n", PAGES, faults_during(read_all));
  cap_printf("child: writing to one page: %lu fault\n", faults_during(write_one));
  have_kernel_write_one();
  cap_printf("child: after the kernel wrote a result to another, %lu pages were still shared\n",
             faults_during(write_all));
  *shared = 42;

  cap_id client;
  cap_printf("child: the parent's endpoint is not inherited: %s\n",
             cap_status_name(Endpoint_mint(owner, 0, &client)));
  facts own = own_facts();
  cap_printf("child: its control answers for pid %u, GUID %s\n", own.pid, own.guid);
}

void show_fork(void) {
  pages = map_pages(PAGES);
  for (int i = 0; i < PAGES; i++) pages[i][0] = 7;
  shared = map_shared_page();
  CAP_CHECK(CapabilityManager_createEndpoint(manager, 0, &owner));

  facts own = own_facts();
  cap_printf("parent: pid %u, GUID %s\n", own.pid, own.guid);
  if (wait_for(start(child)) != 0) cap_die("the child failed");

  int unchanged = 0;
  for (int i = 0; i < PAGES; i++) unchanged += pages[i][0] == 7;
  cap_printf("parent: %d private pages are unchanged, and shared memory holds %lu\n", unchanged,
             *shared);
}
