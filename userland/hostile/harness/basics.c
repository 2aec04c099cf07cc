// Short forms of steps that must work.
#include "harness.h"

void settle(void) { MUST(Timer_sleep(timer, 10 * MILLISECOND)); }

void sleep_for_ever(void) {
  for (;;) MUST(Timer_sleep(timer, CAP_FOREVER));
}

uint64_t now(void) {
  uint64_t nanoseconds;
  MUST(Timer_now(timer, &nanoseconds));
  return nanoseconds;
}

// A virtual nanosecond is a byte of code, and a time slice is a million.
void spin(void) {
  for (int i = 0; i < 600000; i++) __asm__ volatile("" ::: "memory");
}

void *map_pages(size_t count, uint8_t permissions) {
  uint64_t address;
  MUST(VirtualMemory_map(memory, 0, count * PAGE, permissions, &address));
  return (void *)address;
}

cap_id new_object(size_t size) {
  cap_id object;
  MUST(FrameAllocator_allocate(frames, size, &object));
  return object;
}

void *map_object(cap_id object, size_t size, uint8_t permissions) {
  uint64_t address;
  MUST(VirtualMemory_mapObject(memory, 0, size, permissions, object, 0, &address));
  return (void *)address;
}

cap_status unmap_page(const volatile void *page) {
  return VirtualMemory_unmap(memory, (uintptr_t)page, PAGE);
}

cap_status protect_page(const volatile void *page, uint8_t permissions) {
  return VirtualMemory_protect(memory, (uintptr_t)page, PAGE, permissions);
}

endpoint new_endpoint(void) {
  endpoint made;
  MUST(CapabilityManager_createEndpoint(manager, 0, &made.owner));
  MUST(Endpoint_mint(made.owner, 0, &made.client));
  return made;
}

revocable make_revocable(cap_id cap) {
  revocable made;
  MUST(CapabilityManager_makeRevocable(manager, cap, &made.cap, &made.revoker));
  return made;
}

cap_id duplicate(cap_id cap) {
  cap_id copy;
  MUST(CapabilityManager_duplicate(manager, cap, &copy));
  return copy;
}

cap_status approve(const char *const *prefixes, size_t count) {
  CAP_CALL(call, 16 * KIB, 0);
  Text_list_builder list = SecurityPolicy_setApprovedPrefixes_params_init_prefixes(
      SecurityPolicy_setApprovedPrefixes_begin(&call, policy), count);
  for (uint32_t i = 0; i < count; i++) Text_list_set(list, i, prefixes[i]);
  return cap_await(&call);
}
