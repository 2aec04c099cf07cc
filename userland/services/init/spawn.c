#include "init.h"

#define USUAL_REQUEST_BYTES 4096
#define RESULT_BYTES 1024

static cap_status spawn_with(service *service, void *request, size_t request_size) {
  Service spec = service->spec;
  cap_word reply[RESULT_BYTES / 8];
  cap_call call;
  cap_call_init(&call, request, request_size, reply, sizeof reply);
  ProcessSpawner_spawn_params_builder params =
      ProcessSpawner_spawn_begin(&call, cap_need("spawner", ProcessSpawner_ID));
  ProcessSpawner_spawn_params_set_name(params, service->name);
  Binary_set_path(ProcessSpawner_spawn_params_init_binary(params), Service_get_binary(spec));
  ProcessSpawner_spawn_params_set_args(params, Service_get_args(spec));
  ProcessSpawner_spawn_params_set_environment(params, Service_get_environment(spec));
  if (service->job) {
    ProcessSpawner_spawn_params_set_job(params, service->job);
  } else {
    ProcessSpawner_spawn_params_set_quota(params, Service_get_quota(spec));
  }
  ProcessSpawner_spawn_params_set_stackBytes(params, Service_get_stackBytes(spec));
  ProcessSpawner_spawn_params_set_mitigations(params, Service_get_mitigations(spec));
  ProcessSpawner_spawn_params_set_descriptor(params, Service_get_descriptor(spec));

  CapGrant_list_builder grants =
      ProcessSpawner_spawn_params_init_grants(params, service->wire_count);
  for (uint32_t i = 0; i < grants.count; i++) {
    CapGrant_builder grant = CapGrant_list_edit(grants, i);
    cap_write_grant(grant, &service->wires[i].grant);
    CapGrant_set_nonDelegable(grant, service->wires[i].non_delegable);
  }

  ProcessSpawner_spawn_results results;
  cap_status status = ProcessSpawner_spawn_await(&call, &results);
  service->handle = ProcessSpawner_spawn_results_take_handle(results);
  cap_finish(&call);
  return status;
}

cap_status spawn(service *service) {
  cap_word usual[USUAL_REQUEST_BYTES / 8];
  cap_status status = spawn_with(service, usual, sizeof usual);
  if (status != CAP_TOO_LARGE) return status;

  void *largest = allocate(MAX_MESSAGE_BYTES, 1);
  status = spawn_with(service, largest, MAX_MESSAGE_BYTES);
  free(largest);
  return status;
}
