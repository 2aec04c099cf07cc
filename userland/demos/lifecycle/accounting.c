// What three kinds of work add to a process's account.
#include "scenes.h"

static void touch(void) {
  volatile char *pages = map_pages(100);
  for (int i = 0; i < 100; i++) pages[i * PAGE_BYTES] = 1;
}

static void sleep(void) {
  for (int i = 0; i < 10; i++) nap(1);
}

static void spin(void) {
  for (volatile int i = 0; i < 1000000; i++) {
  }
}

static void measure(const char *name, void (*work)(void)) {
  work();  // Once before, so that its code and stack are resident.
  own_facts();
  facts before = own_facts();
  work();
  facts after = own_facts();
  cap_printf("%-16s %6lu %8lu %6lu %9lu %6lu\n", name,
             (after.cpu_nanoseconds - before.cpu_nanoseconds) / 1000,
             after.resident_pages - before.resident_pages, after.page_faults - before.page_faults,
             after.voluntary_switches - before.voluntary_switches,
             after.forced_switches - before.forced_switches);
}

void show_accounting(void) {
  cap_printf("work             cpu us resident faults voluntary forced\n");
  measure("touch 100 pages", touch);
  measure("sleep 10 times", sleep);
  measure("spin", spin);
}
