// Each service has one job for all its instances, so what a crashed instance leaves behind still
// counts against the next. All jobs are made before any service starts, so that the first to run
// cannot take what is reserved for the last.
#include "init.h"

void make_job(service *service) {
  cap_id machine = cap_find_interface(JobControl_ID);
  if (!machine) return;

  CAP_CALL(call, 512, 256);
  JobControl_create_params_builder params = JobControl_create_begin(&call, machine);
  JobControl_create_params_set_name(params, service->name);
  JobControl_create_params_set_reservation(params, Service_get_reservation(service->spec));
  JobControl_create_params_set_cpu(params, Service_get_cpu(service->spec));

  Quota wanted = Service_get_quota(service->spec);
  Quota_builder quota = JobControl_create_params_init_quota(params);
  Quota_set_slots(quota, Quota_get_slots(wanted));
  Quota_set_memoryBytes(quota, Quota_get_memoryBytes(wanted));
  Quota_set_queuedMessages(quota, Quota_get_queuedMessages(wanted));
  Quota_set_outstandingCalls(quota, Quota_get_outstandingCalls(wanted));
  Quota_set_messageBytes(quota, Quota_get_messageBytes(wanted));
  Quota_set_kernelBytes(quota, Quota_get_kernelBytes(wanted));
  // A job counts the service's own process, which the manifest's number leaves out.
  uint32_t descendants = Quota_get_descendants(wanted);
  Quota_set_descendants(quota, descendants ? descendants + 1 : 0);

  JobControl_create_results results;
  cap_status status = JobControl_create_await(&call, &results);
  if (status != CAP_OK) {
    cap_die("cannot make a job for %s: %s: %s", service->name, cap_status_name(status),
            cap_last_message());
  }
  service->job = JobControl_create_results_take_job(results);
}

bool job_has_ended(const service *service) {
  if (!service->job) return false;
  CAP_CALL(call, 0, 256);
  JobControl_usage_begin(&call, service->job);
  JobControl_usage_results results;
  return JobControl_usage_await(&call, &results) == CAP_OK &&
         JobUsage_get_ended(JobControl_usage_results_get_usage(results));
}
