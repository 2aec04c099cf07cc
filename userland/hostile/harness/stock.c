// Measures what a process has. No call reports a quota's use, so this takes all that is left and
// gives it back.
#include "harness.h"

#define MAX_SLOTS 128
#define MAX_PAGES (1ul << 14)
#define UNUSED_ADDRESS 0x600000000000ul

typedef struct {
  unsigned count;
  cap_id ids[MAX_SLOTS];
} id_list;

static id_list list_table(void) {
  CAP_CALL(call, 0, 16 * KIB);
  CapabilityManager_list_begin(&call, manager);
  CapabilityManager_list_results results;
  MUST(CapabilityManager_list_await(&call, &results));
  CapEntry_list entries = CapabilityManager_list_results_get_entries(results);
  id_list list;
  CHECK(entries.count <= MAX_SLOTS);
  for (list.count = 0; list.count < entries.count; list.count++) {
    list.ids[list.count] = CapEntry_get_id(CapEntry_list_at(entries, list.count));
  }
  return list;
}

unsigned slots_held(void) { return list_table().count; }

bool is_held(cap_id id) {
  id_list list = list_table();
  for (unsigned i = 0; i < list.count; i++) {
    if (list.ids[i] == id) return true;
  }
  return false;
}

static id_list take_free_slots(void) {
  id_list taken;
  for (taken.count = 0; taken.count < MAX_SLOTS; taken.count++) {
    if (CapabilityManager_duplicate(manager, report, &taken.ids[taken.count]) != CAP_OK) break;
  }
  return taken;
}

void fill_table(unsigned spare) {
  id_list taken = take_free_slots();
  CHECK(spare <= taken.count);
  for (unsigned i = 0; i < spare; i++) MUST(cap_release(taken.ids[i]));
}

static uint64_t count_free_pages(void) {
  uint64_t pages = 0;
  for (uint64_t step = MAX_PAGES; step; step /= 2) {
    if (VirtualMemory_map(memory, UNUSED_ADDRESS, (pages + step) * PAGE, READ, NULL) == CAP_OK) {
      pages += step;
      MUST(VirtualMemory_unmap(memory, UNUSED_ADDRESS, pages * PAGE));
    }
  }
  return pages;
}

stock take_stock(void) {
  id_list held = list_table(), taken = take_free_slots();
  for (unsigned i = 0; i < taken.count; i++) MUST(cap_release(taken.ids[i]));
  stock stock = {.free_slots = taken.count, .free_pages = count_free_pages()};
  for (unsigned i = 0; i < held.count; i++) stock.table = stock.table * 1000003 + held.ids[i];
  return stock;
}

void note_changes(stock before) {
  stock after = take_stock();
  if (after.table != before.table) note("the table changed");
  if (after.free_slots != before.free_slots) {
    note("free slots went from %u to %u", before.free_slots, after.free_slots);
  }
  if (after.free_pages != before.free_pages) {
    note("free pages went from %lu to %lu", before.free_pages, after.free_pages);
  }
}
