// Pids wrap and skip those in use. A handle names a process, and never its pid's next owner.
#include "scenes.h"

enum { MAX_FORKS = 64 };

void show_pids(void) {
  cap_child old = start(park_for_ever);
  CAP_CHECK(ProcessHandle_kill(old.handle, 0));
  wait_for(old);

  cap_printf("pid %u forks: %u", own_facts().pid, old.pid);
  cap_child heir;
  for (int forks = 0;; forks++) {
    heir = start(park_for_ever);
    cap_printf(" %u", heir.pid);
    if (heir.pid == old.pid) break;
    if (forks == MAX_FORKS) cap_die("pids did not wrap; lower pid_max");
    CAP_CHECK(ProcessHandle_kill(heir.handle, 0));
    CAP_CHECK(cap_release(heir.handle));  // That ends a zombie too.
  }

  CAP_CHECK(ProcessHandle_kill(old.handle, 0));
  nap(1);
  facts before = facts_of(old);
  facts after = facts_of(heir);
  cap_printf("\nafter a kill through the old handle:\n");
  cap_printf("  old handle: pid %u, GUID %s, %s\n", before.pid, before.guid, before.state);
  cap_printf("  new handle: pid %u, GUID %s, %s\n", after.pid, after.guid, after.state);
  CAP_CHECK(ProcessHandle_kill(heir.handle, 0));
}
