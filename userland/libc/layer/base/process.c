#include "base/process.h"

struct granted caps;
struct process process;
struct crash_record crash_record;

static report report_of(ProcessReport from) {
  ProtectionLevel level = ProcessReport_get_protection(from);
  report result = {.pid = (int)ProcessReport_get_pid(from),
                   .parent_pid = (int)ProcessReport_get_parentPid(from),
                   .state = ProcessReport_get_state(from),
                   .cpu_nanoseconds = ProcessReport_get_cpuNanoseconds(from),
                   .resident_pages = ProcessReport_get_residentPages(from),
                   .page_faults = ProcessReport_get_pageFaults(from),
                   .voluntary_switches = ProcessReport_get_voluntarySwitches(from),
                   .forced_switches = ProcessReport_get_forcedSwitches(from),
                   .protection = (uint32_t)ProtectionLevel_get_type(level) << 16 |
                                 ProtectionLevel_get_trust(level)};
  Mitigation_list mitigations = ProcessReport_get_mitigations(from);
  for (uint32_t i = 0; i < mitigations.count; i++) {
    result.mitigations |= 1u << Mitigation_list_at(mitigations, i);
  }
  return result;
}

report inspect_self(void) {
  CAP_CALL(call, 0, 0);
  ProcessControl_inspect_begin(&call, caps.control);
  ProcessControl_inspect_results results;
  ProcessControl_inspect_await(&call, &results);
  return report_of(ProcessControl_inspect_results_get_report(results));
}

report inspect_child(cap_id handle) {
  CAP_CALL(call, 0, 0);
  ProcessHandle_inspect_begin(&call, handle);
  ProcessHandle_inspect_results results;
  ProcessHandle_inspect_await(&call, &results);
  return report_of(ProcessHandle_inspect_results_get_report(results));
}

thread *find_thread(int id) {
  thread *found = process.threads;
  while (found && found->id != id) found = found->next;
  return found;
}

unsigned count_threads(void) {
  unsigned count = 0;
  for (const thread *at = process.threads; at; at = at->next) count++;
  return count;
}
