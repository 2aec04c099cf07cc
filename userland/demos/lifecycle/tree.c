// A subreaper adopts the children of its child. One of them has asked to die with its parent.
#include "scenes.h"

static void outlive(void) {
  uint32_t first_parent = own_facts().parent_pid;
  nap(5);
  facts own = own_facts();
  cap_printf("pid %u outlived its parent %u, and now has parent %u\n", own.pid, first_parent,
             own.parent_pid);
  cap_exit(3);
}

static void follow(void) {
  CAP_CHECK(ProcessControl_dieWithParent(control));
  cap_printf("pid %u asked to die with its parent\n", own_facts().pid);
  park_for_ever();
}

static void middle(void) {
  start(outlive);
  start(follow);
  nap(1);
}

static void wait_for_orphan(void) {
  CAP_CALL(call, 256, 256);
  ProcessControl_waitOrphan_begin(&call, control);
  ProcessControl_waitOrphan_results orphan;
  CAP_CHECK(ProcessControl_waitOrphan_await(&call, &orphan));
  cap_printf("the subreaper learnt that orphan %u ended with status %u\n",
             ProcessControl_waitOrphan_results_get_pid(orphan),
             ExitRecord_get_shellStatus(ProcessControl_waitOrphan_results_get_status(orphan)));
}

void show_tree(void) {
  CAP_CHECK(ProcessControl_becomeSubreaper(control));
  cap_printf("pid %u is a subreaper\n", own_facts().pid);
  wait_for(start(middle));
  wait_for_orphan();
  wait_for_orphan();
}
