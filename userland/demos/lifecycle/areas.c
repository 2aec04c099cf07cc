// Areas split and merge. A guest cannot list its areas, so this scene asks the kernel what each
// page allows. The last scene takes the same steps, for `capvm inspect DUMP maps` to show.
#include "scenes.h"

enum { PAGES = 8 };

static uint64_t base;

// The kernel refuses to park on a word that cannot be read, and to put results where it cannot
// write.
static const char *access_to(uint64_t page) {
  if (ProcessControl_park(control, page, 1, 0, NULL) != CAP_OK) return "--";
  cap_word params[32];
  cap_call call;
  cap_call_init(&call, params, sizeof params, (void *)page, PAGE_BYTES);
  Timer_now_begin(&call, timer);
  return cap_await(&call) == CAP_OK ? "rw" : "r-";
}

static void print_pages(const char *step) {
  cap_printf("%-18s", step);
  for (int i = 0; i < PAGES; i++) cap_printf(" %s", access_to(base + i * PAGE_BYTES));
  cap_printf("\n");
}

void show_areas(void) {
  base = (uintptr_t)map_pages(PAGES);
  print_pages("map 8 pages:");
  CAP_CHECK(VirtualMemory_protect(memory, base + 2 * PAGE_BYTES, 2 * PAGE_BYTES, PERMIT_READ));
  print_pages("protect 2 and 3:");
  CAP_CHECK(VirtualMemory_unmap(memory, base + 5 * PAGE_BYTES, PAGE_BYTES));
  print_pages("unmap 5:");
  cap_status overlap =
      VirtualMemory_map(memory, base + 5 * PAGE_BYTES, 2 * PAGE_BYTES, READ_WRITE, NULL);
  cap_printf("map 5 and 6: %s, %s\n", cap_status_name(overlap), cap_last_message());
  CAP_CHECK(VirtualMemory_map(memory, base + 5 * PAGE_BYTES, PAGE_BYTES, READ_WRITE, NULL));
  print_pages("map 5:");
  CAP_CHECK(VirtualMemory_protect(memory, base, PAGES * PAGE_BYTES, READ_WRITE));
  print_pages("protect all:");
}
