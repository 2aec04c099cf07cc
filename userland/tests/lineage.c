// Leaves what a forensic tool must explain, and then faults: an orphan whose ancestors are dead,
// pids that have had several holders, and a leak of endpoints.
#include <capvm/capvm.h>

enum { LEAKED = 100, SHORT_LIVED = 12 };

static cap_id spawner;

// Returns true in the child. The parent waits for it.
static bool in_child(void) {
  cap_child child;
  CAP_CHECK(cap_fork(spawner, &child));
  if (child.pid == 0) return true;
  cap_ending ending;
  CAP_CHECK(cap_wait(child.handle, &ending));
  CAP_CHECK(cap_release(child.handle));
  return false;
}

static void leave_an_orphan(void) {
  cap_child orphan;
  CAP_CHECK(cap_fork(spawner, &orphan));
  if (orphan.pid == 0) cap_enter(1, CAP_FOREVER);
}

int main(void) {
  spawner = cap_need("spawner", ProcessSpawner_ID);
  if (in_child()) {
    if (in_child()) {
      leave_an_orphan();
      cap_exit(42);
    }
    cap_exit(41);
  }
  for (int i = 0; i < SHORT_LIVED; i++) {
    if (in_child()) cap_exit(i);
  }
  for (int i = 0; i < LEAKED; i++) {
    cap_id endpoint;
    CAP_CHECK(CapabilityManager_createEndpoint(cap_need("manager", CapabilityManager_ID), Timer_ID,
                                               &endpoint));
  }
  __builtin_trap();
}
