// No page is both writable and executable, at once or in turn.
#include "hardening.h"

#define BOTH "failed: wxp: a page cannot be both writable and executable, even in turn"
#define EVERYTHING (READ_WRITE | PERMIT_EXECUTE)
#define WXP_CASE(name, expected) CASE_IN(name, expected, .mitigations = WXP)

WXP_CASE(wxp_stops_a_page_with_both, BOTH) {
  REFUSED(VirtualMemory_map(memory, 0, PAGE, EVERYTHING, NULL));
}

WXP_CASE(wxp_stops_a_file_with_both, BOTH) {
  REFUSED(VirtualMemory_mapFile(memory, 0, PAGE, EVERYTHING, package, LIBRARY("low"), 0, NULL));
}

WXP_CASE(wxp_stops_injected_code, BOTH "; fault memory") {
  uint8_t *page = map_pages(1, READ_WRITE);
  *page = 0xc3;  // ret
  REFUSED(protect_page(page, READ_EXECUTE));
  ((void (*)(void))page)();
}

WXP_CASE(wxp_stops_patching_code, BOTH) {
  REFUSED(protect_page((void *)((uintptr_t)spin & -PAGE), READ_WRITE));
}

WXP_CASE(wxp_stops_an_executable_stack, BOTH) {
  REFUSED(protect_page((void *)(STACK_TOP - MIB), READ_EXECUTE));
}

WXP_CASE(wxp_sees_through_steps_between, BOTH) {
  void *page = map_pages(1, READ_WRITE);
  MUST(protect_page(page, READ));
  MUST(protect_page(page, 0));
  REFUSED(protect_page(page, READ_EXECUTE));
}

// The two pages end with the same permissions, and only the second was ever writable.
WXP_CASE(wxp_sees_through_merged_areas, BOTH) {
  char *pages = map_pages(2, READ);
  MUST(protect_page(pages + PAGE, READ_WRITE));
  MUST(VirtualMemory_protect(memory, (uintptr_t)pages, 2 * PAGE, READ));
  REFUSED(protect_page(pages + PAGE, READ_EXECUTE));
}

WXP_CASE(wxp_allows_no_second_mapping, "failed: shared memory is never executable") {
  cap_id object = new_object(PAGE);
  map_object(object, PAGE, READ_WRITE);
  REFUSED(VirtualMemory_mapObject(memory, 0, PAGE, READ_EXECUTE, object, 0, NULL));
}

static void *written;

static void execute_written(void) { saw(protect_page(written, READ_EXECUTE)); }

WXP_CASE(wxp_remembers_across_fork, BOTH) {
  written = map_pages(1, READ_WRITE);
  MUST(protect_page(written, READ));
  pass_on_end(fork_into(execute_written));
}

CASE(wxp_remembers_what_came_before_it, BOTH) {
  written = map_pages(1, READ_WRITE);
  MUST(protect_page(written, READ));
  MUST(restrict_to(control, WXP));
  execute_written();
}

CASE(wxp_is_refused_while_such_a_page_exists,
     "failed: wxp: the page at 0x10000000 is writable and executable; ok") {
  MUST(VirtualMemory_map(memory, 0x10000000, PAGE, EVERYTHING, NULL));
  REFUSED(restrict_to(control, WXP));
  MUST(unmap_page((void *)0x10000000));
  saw(restrict_to(control, WXP));
}

CASE(wxp_never_stops_taking_rights_away, "ok; ok; " BOTH) {
  written = map_pages(1, EVERYTHING);
  MUST(protect_page(written, READ));
  MUST(restrict_to(control, WXP));
  saw(protect_page(written, 0));
  saw(protect_page(written, READ));
  execute_written();
}
