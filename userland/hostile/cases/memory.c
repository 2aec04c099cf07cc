// Private memory, shared memory, and the permissions of both.
#include "harness.h"

#define READ_ONLY "failed: the memory object is read-only"

static cap_id read_only_object(void) {
  cap_id facet;
  MUST(MemoryObject_readOnly(new_object(PAGE), &facet));
  return facet;
}

CASE(read_only_facet_mapped_writable, READ_ONLY) {
  cap_id facet = read_only_object();
  REFUSED(VirtualMemory_mapObject(memory, 0, PAGE, READ_WRITE, facet, 0, NULL));
}

CASE(read_only_facet_made_writable_later, READ_ONLY) {
  void *page = map_object(read_only_object(), PAGE, READ);
  REFUSED(protect_page(page, READ_WRITE));
}

CASE(describing_finds_the_next_area, "+4096 to +8192, permissions 1, anonymous; then none") {
  char *pages = map_pages(3, READ_WRITE);
  MUST(unmap_page(pages));
  MUST(protect_page(pages + PAGE, READ));
  uint64_t base = (uintptr_t)pages, start, end;
  uint8_t permissions;
  VirtualMemory_Backing backing;
  MUST(VirtualMemory_describe(memory, base, &start, &end, &permissions, &backing));
  note("+%lu to +%lu, permissions %u, %s", start - base, end - base, permissions,
       VirtualMemory_Backing_name(backing));
  MUST(VirtualMemory_describe(memory, UINT64_MAX, NULL, &end, NULL, NULL));
  note(end ? "then another" : "then none");
}

CASE(read_only_facet_written, "fault memory") {
  *(volatile char *)map_object(read_only_object(), PAGE, READ) = 1;
}

CASE(read_only_facet_written_by_the_kernel, "badAddress") {
  void *page = map_object(read_only_object(), PAGE, READ);
  REFUSED(submit(CALL(timer, .interface_id = Timer_ID, INTO(page, 256))));
}

CASE(shared_memory_made_executable, "failed: shared memory is never executable") {
  void *page = map_object(new_object(PAGE), PAGE, READ);
  REFUSED(protect_page(page, READ_EXECUTE));
}

#define OUTSIDE "invalidArgument: the offset and size must name whole pages of the object or file"

CASE(mapping_past_the_object, OUTSIDE) {
  cap_id object = new_object(2 * PAGE);
  REFUSED(VirtualMemory_mapObject(memory, 0, 2 * PAGE, READ, object, PAGE, NULL));
}

CASE(mapping_at_a_wrapping_offset, OUTSIDE) {
  cap_id object = new_object(2 * PAGE);
  REFUSED(VirtualMemory_mapObject(memory, 0, 2 * PAGE, READ, object, -PAGE, NULL));
}

CASE(object_of_a_wrapping_size, "invalidArgument: the size is zero or too large") {
  REFUSED(FrameAllocator_allocate(frames, UINT64_MAX, NULL));
}

CASE(mapping_a_file_without_the_package, "invalidArgument: the capability is not a BootPackage") {
  REFUSED(VirtualMemory_mapFile(memory, 0, PAGE, READ, timer, SUITE, 0, NULL));
}

CASE(writing_a_mapped_file_changes_only_the_copy, "ELF") {
  uint64_t first, second;
  MUST(VirtualMemory_mapFile(memory, 0, PAGE, READ_WRITE, package, SUITE, 0, &first));
  memset((void *)first, 'x', PAGE);
  MUST(VirtualMemory_mapFile(memory, 0, PAGE, READ, package, SUITE, 0, &second));
  note("%.3s", (const char *)second + 1);
}

CASE(mapping_over_the_ring, "failed: the range is already mapped") {
  REFUSED(VirtualMemory_map(memory, RING_ADDRESS, PAGE, READ_WRITE, NULL));
}

CASE(mapping_under_the_stack, "invalidArgument: nothing can be mapped below 0x400000") {
  REFUSED(VirtualMemory_map(memory, PAGE, PAGE, READ_WRITE, NULL));
}

CASE(mapping_that_wraps, "invalidArgument: the range lies outside user memory") {
  REFUSED(VirtualMemory_map(memory, -PAGE, 2 * PAGE, READ_WRITE, NULL));
}

CASE(protect_across_a_hole_changes_nothing, "failed: the range is not mapped throughout") {
  volatile char *pages = map_pages(3, READ_WRITE);
  MUST(unmap_page(pages + PAGE));
  REFUSED(VirtualMemory_protect(memory, (uintptr_t)pages, 3 * PAGE, READ));
  pages[0] = pages[2 * PAGE] = 1;
}

CASE(read_after_unmap, "fault memory") {
  volatile char *page = map_pages(1, READ_WRITE);
  *page = 1;
  MUST(unmap_page(page));
  (void)*page;
}

CASE(write_after_protect, "fault memory") {
  volatile char *page = map_pages(1, READ_WRITE);
  *page = 1;
  MUST(protect_page(page, READ));
  *page = 2;
}

#define SECRET_BYTES (2 * MIB)
#define SECRET_ADDRESS 0x10000000

ROLE(snooper) { (void)*(volatile char *)SECRET_ADDRESS; }

CASE(reading_the_memory_of_the_parent, "fault memory") {
  MUST(VirtualMemory_map(memory, SECRET_ADDRESS, PAGE, READ_WRITE, NULL));
  *(volatile char *)SECRET_ADDRESS = 1;
  saw_end(START(snooper));
}

ROLE(secret_keeper) {
  volatile uint64_t *words = map_pages(SECRET_BYTES / PAGE, READ_WRITE);
  for (size_t i = 0; i < SECRET_BYTES / 8; i++) words[i] = 0x5ec2e7;
}

// The freed frames are the next to be handed out.
static void search(const volatile uint64_t *words) {
  saw_end(START(secret_keeper));
  size_t found = 0;
  for (size_t i = 0; i < SECRET_BYTES / 8; i++) found += words[i] != 0;
  note("%zu words are not zero", found);
}

CASE(fresh_pages_hold_nothing_of_the_dead, "exit 0; 0 words are not zero") {
  search(map_pages(SECRET_BYTES / PAGE, READ));
}

CASE(fresh_objects_hold_nothing_of_the_dead, "exit 0; 0 words are not zero") {
  search(map_object(new_object(SECRET_BYTES), SECRET_BYTES, READ));
}

// The second page gets the frame of the first, whose code the CPU has already translated.
CASE(fresh_code_is_not_the_code_of_a_freed_page, "1; 2") {
  for (uint8_t value = 1; value <= 2; value++) {
    uint8_t *page = map_pages(1, READ_WRITE);
    memcpy(page, (uint8_t[]){0xb8, value, 0, 0, 0, 0xc3}, 6);  // mov eax, value; ret
    MUST(protect_page(page, READ_EXECUTE));
    note("%d", ((int (*)(void))page)());
    MUST(unmap_page(page));
  }
}

CASE(mapping_at_an_unaligned_address, "invalidArgument: the address is not a multiple of 4096") {
  REFUSED(VirtualMemory_map(memory, SECRET_ADDRESS + 8, PAGE, READ, NULL));
}

CASE(mapping_with_unknown_permissions, "invalidArgument: unknown permission bits") {
  REFUSED(VirtualMemory_map(memory, 0, PAGE, READ | 8, NULL));
}

// Reservations

#define VAST (1ul << 45)

CASE(reservation_is_free_until_it_is_accessible,
     "overloaded: the quota on memory is reached; 16 pages and 3 tables") {
  stock before = take_stock();
  MUST(VirtualMemory_map(memory, VAST, VAST, 0, NULL));
  MUST(VirtualMemory_protect(memory, VAST, VAST, 0));
  note_changes(before);
  REFUSED(VirtualMemory_protect(memory, VAST, VAST, READ));
  MUST(VirtualMemory_protect(memory, VAST, 16 * PAGE, READ_WRITE));
  memset((void *)VAST, 1, 16 * PAGE);
  note("16 pages and %lu tables", before.free_pages - take_stock().free_pages - 16);
  MUST(VirtualMemory_unmap(memory, VAST, VAST));
  note_changes(before);
}

CASE(taking_access_away_keeps_the_pages_and_their_charge, "7") {
  char *page = map_pages(1, READ_WRITE);
  *page = 7;
  stock before = take_stock();
  MUST(protect_page(page, 0));
  note_changes(before);
  MUST(protect_page(page, READ));
  note("%d", *page);
}

static void touch_the_reservation(void) { (void)*(volatile char *)VAST; }

CASE(fork_copies_a_reservation_for_nothing, "fault memory") {
  MUST(VirtualMemory_map(memory, VAST, VAST, 0, NULL));
  saw_end(fork_into(touch_the_reservation));
}
