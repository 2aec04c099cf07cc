// A job bounds all that runs in it, keeps what it has reserved, and ends as a whole.
#include "../hardening/hardening.h"

#define REACHED(what) "overloaded: the quota on " what " is reached"
#define ENDED "disconnected: the job has ended"

typedef struct {
  uint64_t memory_bytes, cpu;
  uint32_t descendants;
} usage;

static usage usage_of(cap_id job) {
  CAP_CALL(call, 0, 512);
  JobControl_usage_begin(&call, job);
  JobControl_usage_results results;
  MUST(JobControl_usage_await(&call, &results));
  JobUsage found = JobControl_usage_results_get_usage(results);
  return (usage){JobUsage_get_memoryBytes(found), JobUsage_get_cpuNanoseconds(found),
                 JobUsage_get_descendants(found)};
}

static void end_job(cap_id job) {
  uint32_t killed, spared;
  MUST(JobControl_end(job, 7, &killed, &spared));
  note("%u killed, %u spared", killed, spared);
}

ROLE(glutton) {
  for (uint64_t size = 64 * MIB; size >= PAGE; size /= 2) {
    while (VirtualMemory_map(memory, 0, size, READ, NULL) == CAP_OK) continue;
  }
  while (CapabilityManager_duplicate(manager, timer, &given) == CAP_OK) continue;
  sleep_for_ever();
}

ROLE(modest) {
  saw(VirtualMemory_map(memory, 0, 4 * MIB, READ_WRITE, NULL));
  saw(CapabilityManager_duplicate(manager, timer, NULL));
  saw(VirtualMemory_map(memory, 0, 4 * MIB, READ_WRITE, NULL));
}

CASE(reservation_outlasts_a_glutton, "ok; ok; " REACHED("memory") "; exit 0") {
  cap_id safe = NEW_JOB(given, .reserved_bytes = 8 * MIB, .reserved_slots = 16);
  START(glutton, .job = given);
  settle();
  saw_end(START(modest, .job = safe));
}

CASE(reservation_comes_out_of_the_parent, REACHED("memory") "; ok") {
  cap_id first = NEW_JOB(given, .reserved_bytes = 40 * MIB);
  REFUSED(TRY_JOB(given, .reserved_bytes = 40 * MIB));
  CHECK(usage_of(given).memory_bytes == 40 * MIB);
  MUST(cap_release(first));
  saw(TRY_JOB(given, .reserved_bytes = 40 * MIB));
}

CASE(impossible_terms_are_refused, "each refused") {
  CHECK(TRY_JOB(given, .memory_bytes = MIB, .reserved_bytes = 2 * MIB) == CAP_INVALID_ARGUMENT);
  CHECK(TRY_JOB(given, .reserved_bytes = UINT64_MAX) == CAP_OVERLOADED);
  CHECK(TRY_JOB(given, .reserved_slots = UINT32_MAX) == CAP_OVERLOADED);
  CHECK(TRY_JOB(given, .weight = UINT32_MAX) == CAP_INVALID_ARGUMENT);
  CHECK(TRY_JOB(given, .budget = MILLISECOND) == CAP_INVALID_ARGUMENT);
  CHECK(TRY_JOB(given, .budget = UINT64_MAX, .period = UINT64_MAX) == CAP_INVALID_ARGUMENT);
  CHECK(usage_of(given).memory_bytes == 0);
  note("each refused");
}

CASE(inner_job_cannot_exceed_the_outer, "ok; ok; " REACHED("memory") "; exit 0") {
  cap_id outer = NEW_JOB(given, .memory_bytes = 8 * MIB);
  saw_end(START(modest, .job = NEW_JOB(outer, .memory_bytes = 1024 * MIB)));
}

CASE(jobs_nest_at_most_32_deep, "overloaded: quotas nest more than 32 deep") {
  cap_id job = given;
  for (int depth = 2; depth <= 32; depth++) job = NEW_JOB(job);
  REFUSED(TRY_JOB(job));
}

ROLE(parent_of_two) {
  START(sleeper);
  START(sleeper, .job = NEW_JOB(given));
  sleep_for_ever();
}

CASE(end_takes_all_that_is_inside, "3 killed, 0 spared; killed 7; " ENDED "; " ENDED) {
  cap_id job = NEW_JOB(given, .reserved_bytes = 8 * MIB), beside = START(sleeper, .job = given);
  settle();
  uint64_t without = usage_of(given).memory_bytes - 8 * MIB;
  cap_id parent = START(parent_of_two, .job = job, WITH_JOB(job));
  settle();
  CHECK(usage_of(job).descendants == 3);
  end_job(job);
  saw_end(parent);
  REFUSED(TRY_START(quitter, .job = job));
  REFUSED(TRY_JOB(job));
  CHECK(usage_of(given).memory_bytes == without);
  CHECK(inspect(beside).state == ProcessState_BLOCKED);
}

ROLE(supervisor) { end_job(given); }

CASE(supervision_can_be_delegated, "1 killed, 0 spared; exit 0; killed 7") {
  cap_id job = NEW_JOB(given), worker = START(spinner, .job = job);
  saw_end(START(supervisor, WITH_JOB(job)));
  saw_end(worker);
}

CASE(job_can_end_its_own_holder, "killed 7") {
  saw_end(START(supervisor, .job = given, WITH_JOB(given)));
}

CASE(end_spares_only_the_protected, "1 killed, 1 spared; 1 killed, 0 spared; exit 0") {
  START(sleeper, .job = given, .binary = LOW);
  START(sleeper, .job = given, .allow = BIT(HandleOperation_WAIT));
  settle();
  end_job(given);
  saw_end(START(supervisor, WITH_JOB(given), .binary = HIGH));
}

CASE(revocation_reaches_the_jobs_made_through_it, "disconnected: the capability is revoked") {
  revocable lent = make_revocable(given);
  cap_id inner = NEW_JOB(lent.cap, .reserved_bytes = 8 * MIB);
  MUST(Revoker_revoke(lent.revoker));
  REFUSED(TRY_START(quitter, .job = inner));
  CHECK(usage_of(given).memory_bytes == 0);
}

CASE(only_a_job_can_be_spawned_into, "invalidArgument: the capability is not a JobControl") {
  REFUSED(TRY_START(quitter, .job = timer));
}

ROLE(many_spinners) {
  for (int i = 0; i < 8; i++) {
    MUST(ProcessControl_createThread(control, (uintptr_t)spinner.play, 0, 0, NULL));
  }
  spinner.play();
}

CASE(cpu_goes_by_weight_and_not_by_threads, "3 to 1") {
  cap_id light = NEW_JOB(given, .weight = 100), heavy = NEW_JOB(given, .weight = 300);
  START(many_spinners, .job = light);
  START(spinner, .job = heavy);
  MUST(Timer_sleep(timer, 40 * MILLISECOND));
  uint64_t unit = usage_of(light).cpu;
  note("%lu to 1", (usage_of(heavy).cpu + unit / 2) / unit);
}

CASE(cap_holds_on_an_idle_machine_and_for_inner_jobs, "10 periods, 10 budgets") {
  const uint64_t budget = 300000, period = 4 * MILLISECOND;
  MUST(Timer_sleep(timer, period - now() % period));
  cap_id capped = NEW_JOB(given, .budget = budget, .period = period);
  START(many_spinners, .job = NEW_JOB(capped, .weight = 10000));
  MUST(Timer_sleep(timer, 10 * period - MILLISECOND));
  note("10 periods, %lu budgets", (usage_of(capped).cpu + budget / 2) / budget);
}

ROLE(chain_maker) {
  cap_id last = duplicate(timer), next, revoker;
  cap_status status;
  for (int depth = 0;
       (status = CapabilityManager_makeRevocable(manager, last, &next, &revoker)) == CAP_OK;) {
    MUST(cap_release(last));
    MUST(cap_release(revoker));
    last = ++depth % 32 ? next : duplicate(timer);
  }
  saw(status);
}

CASE(revocation_chains_cost_kernel_memory, REACHED("kernel memory") "; exit 0") {
  saw_end(START(chain_maker, .job = NEW_JOB(given, .kernel_bytes = 256 * KIB)));
}

CASE(copy_of_a_program_counts_as_memory, REACHED("memory") "; ok") {
  cap_id object = new_object(8 * MIB);
  uint8_t *bytes = map_object(object, 8 * MIB, READ_WRITE);
  uint64_t size = 1;
  for (size_t done = 0, got; done < size; done += got) {
    MUST(BootPackage_readFile(package, SUITE, done, 32 * KIB, bytes + done, 32 * KIB, &got, &size));
  }
  cap_id job = NEW_JOB(given, .memory_bytes = 8 * MIB);
  REFUSED(TRY_START(quitter, .job = job, .object = object, .object_size = 8 * MIB));
  saw(TRY_START(quitter, .job = job, .object = object, .object_size = size));
}
