// A limited spawner or package gives no more than it names, and what may not travel does not.
#include "harness.h"

#define NOT_DELEGABLE "failed: grant \"given\": the capability is not delegable"

static cap_status limit_spawner(cap_id from, const char *program, cap_id *limited) {
  CAP_CALL(call, 512, 512);
  Text_list_set(
      ProcessSpawner_limitTo_params_init_programs(ProcessSpawner_limitTo_begin(&call, from), 1), 0,
      program);
  ProcessSpawner_limitTo_results results;
  cap_status status = ProcessSpawner_limitTo_await(&call, &results);
  *limited = ProcessSpawner_limitTo_results_take_spawner(results);
  return status;
}

CASE(limited_spawner_starts_only_its_programs,
     "exit 0; failed: \"/bin/init\" is not among this spawner's programs; "
     "failed: \"/none\" is not among this spawner's programs; "
     "failed: a limited spawner starts only packaged programs; "
     "failed: a limited spawner cannot fork") {
  cap_id object = new_object(PAGE);
  MUST(limit_spawner(spawner, SUITE, &spawner));
  saw_end(START(quitter, .binary = "/bin/../bin/suite"));
  REFUSED(TRY_START(quitter, .binary = "/bin/init"));
  REFUSED(TRY_START(quitter, .binary = "/none"));
  REFUSED(TRY_START(quitter, .object = object, .object_size = PAGE));
  REFUSED(cap_fork(spawner, &(cap_child){0}));
}

CASE(limited_spawner_cannot_be_widened,
     "failed: \"/bin/init\" is not among this spawner's programs") {
  cap_id limited, wider;
  MUST(limit_spawner(spawner, SUITE, &limited));
  REFUSED(limit_spawner(limited, "/bin/init", &wider));
}

static cap_status touch(cap_id from, const char *path) {
  return BootPackage_readFile(from, path, 0, 0, NULL, 0, NULL, NULL);
}

CASE(limited_package_shows_one_folder,
     "ok; failed: the folder lies outside /lib/approved/; "
     "failed: a boot package that is limited to a folder has no manifest") {
  cap_id folder, wider;
  MUST(BootPackage_limitTo(package, "/lib/approved", &folder));
  saw(touch(folder, "/lib/approved/low"));
  CHECK(touch(folder, "/lib/approved-not/low") == CAP_INVALID_ARGUMENT);
  CHECK(touch(folder, "/lib/approved/../../bin/suite") == CAP_INVALID_ARGUMENT);
  CHECK(VirtualMemory_mapFile(memory, 0, PAGE, READ, folder, SUITE, 0, NULL) ==
        CAP_INVALID_ARGUMENT);
  REFUSED(BootPackage_limitTo(folder, "/lib/approved/..", &wider));
  REFUSED(BootPackage_readManifest(folder, 0, 0, NULL, 0, NULL, NULL));
}

CASE(limited_package_lists_one_folder, "/lib/approved-not/low, and then \"\"") {
  cap_id folder;
  char first[64], second[64];
  MUST(BootPackage_limitTo(package, "/lib/approved-not", &folder));
  MUST(BootPackage_fileAt(folder, 0, first, sizeof first, NULL));
  MUST(BootPackage_fileAt(folder, 1, second, sizeof second, NULL));
  note("%s, and then \"%s\"", first, second);
}

static void try_given(void) { saw(MemoryObject_describe(given, NULL, NULL)); }

ROLE(smuggler) {
  endpoint e = new_endpoint();
  cap_id facet;
  MUST(MemoryObject_readOnly(given, &facet));
  cap_id made[] = {given, facet, duplicate(given), make_revocable(given).cap};
  for (size_t i = 0; i < COUNT(made); i++) {
    CHECK(submit(CALL(e.client, SENDING(cap_copy(made[i])))) == CAP_NOT_TRANSFERABLE);
    CHECK(submit(CALL(e.client, SENDING(cap_move(made[i])))) == CAP_NOT_TRANSFERABLE);
  }
  try_given();
  REFUSED(TRY_START(quitter, .given = cap_grant_raw("given", MemoryObject_ID, cap_move(facet))));
  saw_end(fork_into(try_given));
}

CASE(non_delegable_grant_stays_with_its_holder, "ok; " NOT_DELEGABLE "; badCap; exit 0; exit 0") {
  cap_grant grant = cap_grant_raw("given", MemoryObject_ID, cap_copy(new_object(PAGE)));
  saw_end(START(smuggler, .given = grant, .non_delegable = true));
}

ROLE(facet_smuggler) { REFUSED(TRY_START(quitter, AS_CLIENT(given))); }

CASE(non_delegable_client_yields_no_facet, NOT_DELEGABLE "; exit 0") {
  saw_end(START(facet_smuggler, AS_CLIENT(new_endpoint().client), .non_delegable = true));
}

CASE(data_only_endpoint_carries_no_capability,
     "notTransferable; notTransferable; notTransferable; ok") {
  cap_id owner, client, object;
  MUST(CapabilityManager_createDataOnlyEndpoint(manager, 0, &owner));
  MUST(Endpoint_mint(owner, 0, &client));
  MUST(Endpoint_createObject(owner, 0, 1, &object));
  REFUSED(submit(CALL(client, SENDING(cap_copy(timer)))));
  REFUSED(submit(CALL(object, SENDING(cap_move(timer)))));
  pending *call = begin(CALL(client));
  uint64_t id = take_call(owner);
  REFUSED(submit(RETURN(owner, id, SENDING(cap_copy(timer)))));
  MUST(submit(RETURN(owner, id)));
  saw(outcome(call));
}
