#include "scenes.h"

static facts read_facts(ProcessReport report) {
  facts read = {
      .pid = ProcessReport_get_pid(report),
      .parent_pid = ProcessReport_get_parentPid(report),
      .state = ProcessState_name(ProcessReport_get_state(report)),
      .cpu_nanoseconds = ProcessReport_get_cpuNanoseconds(report),
      .resident_pages = ProcessReport_get_residentPages(report),
      .page_faults = ProcessReport_get_pageFaults(report),
      .voluntary_switches = ProcessReport_get_voluntarySwitches(report),
      .forced_switches = ProcessReport_get_forcedSwitches(report),
  };
  const uint8_t *guid = ProcessReport_get_guid(report).bytes;
  cap_snprintf(read.guid, sizeof read.guid, "%02x%02x%02x%02x", guid[0], guid[1], guid[2], guid[3]);
  return read;
}

facts own_facts(void) {
  CAP_CALL(call, 256, 256);
  ProcessControl_inspect_begin(&call, control);
  ProcessControl_inspect_results results;
  CAP_CHECK(ProcessControl_inspect_await(&call, &results));
  return read_facts(ProcessControl_inspect_results_get_report(results));
}

facts facts_of(cap_child child) {
  CAP_CALL(call, 256, 256);
  ProcessHandle_inspect_begin(&call, child.handle);
  ProcessHandle_inspect_results results;
  CAP_CHECK(ProcessHandle_inspect_await(&call, &results));
  return read_facts(ProcessHandle_inspect_results_get_report(results));
}

cap_child start(void (*run)(void)) {
  cap_child child;
  CAP_CHECK(cap_fork(spawner, &child));
  if (child.pid == 0) {
    run();
    cap_exit(0);
  }
  return child;
}

int wait_for(cap_child child) {
  cap_ending ending;
  CAP_CHECK(cap_wait(child.handle, &ending));
  return ending.shell_status;
}

void *map_pages(size_t pages) {
  uint64_t address;
  CAP_CHECK(VirtualMemory_map(memory, 0, pages * PAGE_BYTES, READ_WRITE, &address));
  return (void *)address;
}

void *map_shared_page(void) {
  cap_id object;
  uint64_t address;
  CAP_CHECK(FrameAllocator_allocate(frames, PAGE_BYTES, &object));
  CAP_CHECK(VirtualMemory_mapObject(memory, 0, PAGE_BYTES, READ_WRITE, object, 0, &address));
  return (void *)address;
}

void nap(uint64_t milliseconds) { CAP_CHECK(Timer_sleep(timer, milliseconds * MILLISECOND)); }

uint64_t now(void) {
  uint64_t nanoseconds;
  CAP_CHECK(Timer_now(timer, &nanoseconds));
  return nanoseconds;
}

void park_for_ever(void) {
  static uint32_t never;
  for (;;) CAP_CHECK(ProcessControl_park(control, (uintptr_t)&never, 0, CAP_FOREVER, NULL));
}
