// The built-in init, as a child of the case. Its boot package and its console are endpoints that
// the case serves, so the case writes the manifest and notes every line.
#include "harness.h"

#define ACTOR "/bin/actor"

static cap_builder builder;
static cap_word manifest[512];
static size_t manifest_size;
static Service_list_builder services;

static void begin_manifest(uint32_t count) {
  services = SystemManifest_init_services(SystemManifest_build(&builder, manifest, sizeof manifest),
                                          count);
}

// It holds the console, and a second capability for the caller to replace if it needs one.
static ServiceCap_builder add_service(uint32_t index, const char *binary, const char *const *args,
                                      Service_Restart restart) {
  Service_builder service = Service_list_edit(services, index);
  Service_set_name(service, args[0]);
  Service_set_binary(service, binary);
  uint32_t count = 0;
  while (args[count]) count++;
  Text_list_builder list = Service_init_args(service, count);
  for (uint32_t i = 0; i < count; i++) Text_list_set(list, i, args[i]);
  Service_set_restart(service, restart);
  Service_set_restartBudget(service, 2);
  Service_set_backoffNanoseconds(service, 100 * MILLISECOND);

  ServiceCap_list_builder caps = Service_init_caps(service, 2);
  for (uint32_t i = 0; i < caps.count; i++) {
    ServiceCap_set_name(ServiceCap_list_edit(caps, i), i ? "spare" : "console");
    ServiceCap_set_interfaceId(ServiceCap_list_edit(caps, i), Console_ID);
    ServiceCap_set_kernel(ServiceCap_list_edit(caps, i), KernelSource_CONSOLE);
  }
  return ServiceCap_list_edit(caps, 1);
}

static cap_status read_manifest(cap_request *request, BootPackage_readManifest_params params,
                                BootPackage_readManifest_results_builder results) {
  BootPackage_readManifest_results_set_totalBytes(results, manifest_size);
  if (BootPackage_readManifest_params_get_maxBytes(params) == 0) return CAP_OK;
  BootPackage_readManifest_results_set_data(results, manifest, manifest_size);
  request->server->stopping = true;
  return CAP_OK;
}

// What init says is for people, and its wording is free to change.
static cap_status write_line(cap_request *request, Console_write_params params) {
  (void)request;
  cap_data line = Console_write_params_get_data(params);
  if (Console_write_params_get_stream(params) == Console_Stream_OUTPUT) {
    note("%.*s", (int)line.size - 1, (const char *)line.bytes);
  }
  return CAP_OK;
}

static void run_init(void) {
  manifest_size = cap_builder_finish(&builder);
  cap_id packages, lines;
  MUST(CapabilityManager_createEndpoint(manager, BootPackage_ID, &packages));
  MUST(CapabilityManager_createEndpoint(manager, Console_ID, &lines));
  cap_grant grants[] = {cap_grant_client("boot-package", BootPackage_ID, packages, 0),
                        cap_grant_client("console", Console_ID, lines, 0),
                        cap_grant_raw("timer", Timer_ID, cap_copy(timer)),
                        cap_grant_raw("spawner", ProcessSpawner_ID, cap_copy(spawner)),
                        cap_grant_kernel("memory", KernelSource_MEMORY),
                        cap_grant_kernel("manager", KernelSource_MANAGER),
                        cap_grant_kernel("control", KernelSource_CONTROL)};
  uint64_t began = now();
  cap_id init =
      START(quitter, .binary = "/bin/init", .grants = grants, .grant_count = COUNT(grants));
  MUST(BootPackage_serve(packages, &(BootPackage_handlers){.readManifest = read_manifest}, NULL));
  MUST(Console_serve(lines, &(Console_handlers){.write = write_line}, NULL));
  saw_end(init);
  note("%lu ms of pauses", (now() - began) / (100 * MILLISECOND) * 100);
}

// The service says "ran" and exits with `code`.
static void supervise(Service_Restart restart, const char *code, int32_t expected) {
  begin_manifest(1);
  add_service(0, ACTOR, (const char *[]){"ran", "say", "exit", code, NULL}, restart);
  Service_Expect_set_exit(Service_init_expect(Service_list_edit(services, 0)), expected);
  run_init();
}

CASE(never_restarts_a_failure, "ran; exit 0; 0 ms of pauses") {
  supervise(Service_Restart_NEVER, "3", 3);
}

CASE(unexpected_ending_fails_init, "ran; exit 1; 0 ms of pauses") {
  supervise(Service_Restart_NEVER, "0", 3);
}

CASE(on_failure_leaves_a_success_alone, "ran; exit 0; 0 ms of pauses") {
  supervise(Service_Restart_ON_FAILURE, "0", 0);
}

CASE(crash_loop_backs_off_and_spends_its_budget, "ran; ran; ran; exit 1; 300 ms of pauses") {
  supervise(Service_Restart_ON_FAILURE, "3", 0);
}

CASE(always_restarts_a_success, "ran; ran; ran; exit 0; 300 ms of pauses") {
  supervise(Service_Restart_ALWAYS, "0", 0);
}

CASE(client_reaches_the_restarted_server,
     "divider: ready; pupil:   84 / 2 = 42; pupil:   1 / 0 gives disconnected; "
     "divider: ready; pupil:   21 / 3 = 7; exit 0; 100 ms of pauses") {
  begin_manifest(2);
  ServiceCap_builder requests =
      add_service(0, "/bin/divider", (const char *[]){"divider", NULL}, Service_Restart_ON_FAILURE);
  ServiceCap_set_name(requests, "requests");
  ServiceCap_set_interfaceId(requests, 0);
  ServiceCap_set_endpoint(requests);
  Text_list_set(Service_init_exports(Service_list_edit(services, 0), 1), 0, "requests");

  ServiceCap_builder client =
      add_service(1, "/bin/pupil", (const char *[]){"pupil", NULL}, Service_Restart_NEVER);
  ServiceCap_set_name(client, "divider");
  ServiceCap_set_interfaceId(client, 0);
  ServiceCap_Imported_builder imported = ServiceCap_init_imported(client);
  ServiceCap_Imported_set_service(imported, "divider");
  ServiceCap_Imported_set_export(imported, "requests");
  run_init();
}
