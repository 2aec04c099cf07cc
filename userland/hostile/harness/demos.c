// Before the cases, what the kernel allows: a call through an endpoint, and shared memory.
#include "harness.h"
#include "store.capnp.h"

#define TABLE_BYTES (256 * KIB)

static cap_id spawn(const char *binary, cap_grant grant) {
  cap_grant grants[] = {cap_grant_raw("console", Console_ID, cap_copy(console)),
                        cap_grant_kernel("memory", KernelSource_MEMORY), grant};
  cap_spawn_options options = {.binary = binary, .grants = grants, .grant_count = COUNT(grants)};
  cap_child child;
  MUST(cap_spawn(spawner, &options, &child));
  return child.handle;
}

static bool ends_well(cap_id handle) {
  cap_ending ending;
  MUST(cap_wait(handle, &ending));
  MUST(cap_release(handle));
  if (ending.shell_status) cap_printf("FAIL  a demo ended with %u\n", ending.shell_status);
  return ending.shell_status == 0;
}

static bool run_ipc_demo(void) {
  cap_printf("== IPC demo\n");
  cap_id owner;
  MUST(CapabilityManager_createEndpoint(manager, Store_ID, &owner));
  cap_id client = spawn("/bin/alice", cap_grant_client("store", Store_ID, owner, 1));
  cap_id server = spawn("/bin/store", cap_grant_raw("requests", Endpoint_ID, cap_move(owner)));
  return ends_well(client) && ends_well(server);
}

static bool run_memory_demo(void) {
  cap_printf("\n== shared-memory demo\n");
  cap_id table = new_object(TABLE_BYTES), view;
  MUST(MemoryObject_readOnly(table, &view));
  return ends_well(spawn("/bin/sieve", cap_grant_raw("table", MemoryObject_ID, cap_move(table)))) &&
         ends_well(spawn("/bin/tally", cap_grant_raw("table", MemoryObject_ID, cap_move(view))));
}

bool run_demos(void) { return run_ipc_demo() && run_memory_demo(); }
