// One program is the runner and every process of every case:
//
//   suite                 runs the demos, then all cases
//   suite NAME...         runs these topics and cases
//   ROLE --role           plays one role
#include "harness.h"

cap_id console, timer, spawner, package, policy, memory, frames, manager, control, report, given;

static void find_capabilities(void) {
  console = cap_find("console", Console_ID);
  timer = cap_find("timer", Timer_ID);
  spawner = cap_find("spawner", ProcessSpawner_ID);
  package = cap_find("boot-package", BootPackage_ID);
  policy = cap_find("security-policy", SecurityPolicy_ID);
  memory = cap_find("memory", VirtualMemory_ID);
  frames = cap_find("frames", FrameAllocator_ID);
  manager = cap_find("manager", CapabilityManager_ID);
  control = cap_find("control", ProcessControl_ID);
  report = cap_find("report", MemoryObject_ID);
  given = cap_find("given", 0);
}

static int play(const char *name) {
  if (report) {
    notes = map_object(report, PAGE, READ_WRITE);
    MUST(ProcessControl_dieWithParent(control));  // Or a spinner would outlive its case.
  }
  for (const role *role = __start_roles; role < __stop_roles; role++) {
    if (strcmp(role->name, name) == 0) {
      role->play();
      return 0;
    }
  }
  cap_die("there is no such role");
}

int main(int argc, char **argv) {
  find_capabilities();
  if (argc == 2 && strcmp(argv[1], ROLE_FLAG) == 0) return play(argv[0]);
  return run_suite(argv + 1);
}
