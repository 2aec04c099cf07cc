// Starts and handles the other processes of a case.
#include "harness.h"

ROLE(quitter) {}
ROLE(sleeper) { sleep_for_ever(); }
ROLE(spinner) {
  for (;;) spin();
}

static uint32_t count_bits(unsigned bits) {
  uint32_t count = 0;
  for (; bits; bits &= bits - 1) count++;
  return count;
}

static void write_mitigations(Mitigation_list_builder list, unsigned bits) {
  for (uint32_t i = 0; bits; bits &= bits - 1) Mitigation_list_set(list, i++, __builtin_ctz(bits));
}

static void write_quota(Quota_builder quota, const launch *how) {
  Quota_set_slots(quota, how->slots);
  Quota_set_memoryBytes(quota, how->memory_bytes);
  Quota_set_queuedMessages(quota, how->queued_messages);
  Quota_set_outstandingCalls(quota, how->outstanding_calls);
  Quota_set_messageBytes(quota, how->message_bytes);
  Quota_set_descendants(quota, how->descendants);
}

static void write_descriptor(AccessDescriptor_builder descriptor, const launch *how) {
  AccessRule_builder rule = AccessRule_list_edit(AccessDescriptor_init_rules(descriptor, 1), 0);
  HandleOperation_list_builder list = AccessRule_init_operations(rule, count_bits(how->allow));
  for (uint32_t i = 0, bits = how->allow; bits; bits &= bits - 1) {
    HandleOperation_list_set(list, i++, __builtin_ctz(bits));
  }
  ProtectionLevel_set_trust(AccessRule_init_minimum(rule), how->allow_trust);
  if (how->allow_guid) AccessRule_set_guid(rule, how->allow_guid, 16);
}

cap_status try_start(const role *role, const launch *how, cap_id *handle) {
  cap_grant usual[] = {cap_grant_raw("console", Console_ID, cap_copy(console)),
                       cap_grant_raw("timer", Timer_ID, cap_copy(timer)),
                       cap_grant_raw("spawner", ProcessSpawner_ID, cap_copy(spawner)),
                       cap_grant_raw("boot-package", BootPackage_ID, cap_copy(package)),
                       cap_grant_raw("security-policy", SecurityPolicy_ID, cap_copy(policy)),
                       cap_grant_raw("report", MemoryObject_ID, cap_copy(report)),
                       cap_grant_kernel("memory", KernelSource_MEMORY),
                       cap_grant_kernel("frames", KernelSource_FRAMES),
                       cap_grant_kernel("manager", KernelSource_MANAGER),
                       cap_grant_kernel("control", KernelSource_CONTROL),
                       how->given};
  char name[MAX_NAME_BYTES + 1];
  cap_snprintf(name, sizeof name, "%s", role->name);
  cap_spawn_options options = {
      .binary = how->binary ? how->binary : SUITE,
      .name = name,
      .args = (const char *[]){role->name, ROLE_FLAG, NULL},
      .grants = how->grants ? how->grants : usual,
      .grant_count = how->grants ? how->grant_count : COUNT(usual) - !how->given.name,
      .stack_bytes = how->stack_bytes};

  CAP_CALL(call, 8 * KIB, 512);
  ProcessSpawner_spawn_params_builder params = cap_spawn_begin(&call, spawner, &options);
  if (how->object) {
    Binary_Object_builder object =
        Binary_init_object(ProcessSpawner_spawn_params_init_binary(params));
    Binary_Object_set_id(object, how->object);
    Binary_Object_set_size(object, how->object_size);
  }
  ProcessSpawner_spawn_params_set_job(params, how->job);
  if (how->non_delegable) {
    CapGrant_list_builder grants = ProcessSpawner_spawn_params_init_grants(params, COUNT(usual));
    for (uint32_t i = 0; i < grants.count; i++)
      cap_write_grant(CapGrant_list_edit(grants, i), &usual[i]);
    CapGrant_set_nonDelegable(CapGrant_list_edit(grants, grants.count - 1), true);
  }
  write_quota(ProcessSpawner_spawn_params_init_quota(params), how);
  write_mitigations(
      ProcessSpawner_spawn_params_init_mitigations(params, count_bits(how->mitigations)),
      how->mitigations);
  if (how->allow) write_descriptor(ProcessSpawner_spawn_params_init_descriptor(params), how);

  ProcessSpawner_spawn_results results;
  cap_status status = ProcessSpawner_spawn_await(&call, &results);
  cap_id taken = ProcessSpawner_spawn_results_take_handle(results);
  if (handle) *handle = taken;
  return status;
}

cap_id start(const role *role, const launch *how) {
  cap_id handle;
  MUST(try_start(role, how, &handle));
  return handle;
}

cap_status try_job(cap_id parent, const job_terms *terms, cap_id *job) {
  CAP_CALL(call, 512, 512);
  JobControl_create_params_builder params = JobControl_create_begin(&call, parent);
  JobControl_create_params_set_name(params, "case");
  Quota_builder quota = JobControl_create_params_init_quota(params);
  Quota_set_slots(quota, terms->slots);
  Quota_set_memoryBytes(quota, terms->memory_bytes);
  Quota_set_descendants(quota, terms->descendants);
  Quota_set_kernelBytes(quota, terms->kernel_bytes);
  JobReservation_builder reservation = JobControl_create_params_init_reservation(params);
  JobReservation_set_slots(reservation, terms->reserved_slots);
  JobReservation_set_memoryBytes(reservation, terms->reserved_bytes);
  JobCpuPolicy_builder cpu = JobControl_create_params_init_cpu(params);
  JobCpuPolicy_set_weight(cpu, terms->weight);
  JobCpuPolicy_set_budgetNanoseconds(cpu, terms->budget);
  JobCpuPolicy_set_periodNanoseconds(cpu, terms->period);

  JobControl_create_results results;
  cap_status status = JobControl_create_await(&call, &results);
  cap_id taken = JobControl_create_results_take_job(results);
  if (job) *job = taken;
  return status;
}

cap_id new_job(cap_id parent, const job_terms *terms) {
  cap_id job;
  MUST(try_job(parent, terms, &job));
  return job;
}

cap_status exec_role(const char *binary, const role *role) {
  return cap_exec(control, binary, (const char *[]){role->name, ROLE_FLAG, NULL}, NULL,
                  cap_granted()->entries, cap_granted()->count);
}

cap_id fork_into(void (*run)(void)) {
  cap_child child;
  MUST(cap_fork(spawner, &child));
  if (child.pid) return child.handle;
  run();
  cap_exit(0);
}

cap_status grant_to(cap_id handle, cap_grant grant) {
  CAP_CALL(call, 512, 512);
  cap_write_grant(ProcessHandle_grant_params_init_grant(ProcessHandle_grant_begin(&call, handle)),
                  &grant);
  return cap_await(&call);
}

cap_status restrict_to(cap_id process, unsigned mitigations) {
  CAP_CALL(call, 256, 512);
  uint32_t count = count_bits(mitigations);
  write_mitigations(process == control ? ProcessControl_restrict_params_init_mitigations(
                                             ProcessControl_restrict_begin(&call, process), count)
                                       : ProcessHandle_restrict_params_init_mitigations(
                                             ProcessHandle_restrict_begin(&call, process), count),
                    mitigations);
  return cap_await(&call);
}

static ProcessReport fetch_report(cap_call *call, cap_id process) {
  if (process == control) {
    ProcessControl_inspect_results results;
    ProcessControl_inspect_begin(call, process);
    MUST(ProcessControl_inspect_await(call, &results));
    return ProcessControl_inspect_results_get_report(results);
  }
  ProcessHandle_inspect_results results;
  ProcessHandle_inspect_begin(call, process);
  MUST(ProcessHandle_inspect_await(call, &results));
  return ProcessHandle_inspect_results_get_report(results);
}

facts inspect(cap_id process) {
  CAP_CALL(call, 0, 512);
  ProcessReport found = fetch_report(&call, process);
  facts facts = {.pid = ProcessReport_get_pid(found),
                 .parent_pid = ProcessReport_get_parentPid(found),
                 .state = ProcessReport_get_state(found),
                 .forced_switches = ProcessReport_get_forcedSwitches(found),
                 .type = ProtectionLevel_get_type(ProcessReport_get_protection(found)),
                 .trust = ProtectionLevel_get_trust(ProcessReport_get_protection(found))};
  MUST(cap_copy_out(ProcessReport_get_guid(found), facts.guid, sizeof facts.guid, NULL));
  Mitigation_list mitigations = ProcessReport_get_mitigations(found);
  for (uint32_t i = 0; i < mitigations.count; i++) {
    facts.mitigations |= BIT(Mitigation_list_at(mitigations, i));
  }
  return facts;
}
