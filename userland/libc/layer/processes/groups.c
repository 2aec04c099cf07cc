#include "processes/groups.h"

#include <errno.h>

#include "signals/family.h"

static member *find(int pid) { return pid ? family_find(pid) : family.self; }

// A group is known by its id and its session. With a session of zero, any will do.
static bool group_exists(int group, int session) {
  FOR_EACH_MEMBER(at) {
    if (at->group == group && (!session || at->session == session)) return true;
  }
  return false;
}

long sys_getppid(void) { return inspect_self().parent_pid; }

long sys_getpgid(int pid) {
  const member *target = find(pid);
  return target ? target->group : -ESRCH;
}

long sys_getsid(int pid) {
  const member *target = find(pid);
  return target ? target->session : -ESRCH;
}

long sys_setpgid(int pid, int group) {
  if (group < 0) return -EINVAL;
  member *target = find(pid);
  if (!target || (target != family.self && target->parent != process.pid)) return -ESRCH;
  if (target->session != family.self->session || target->session == target->pid) return -EPERM;
  if (target != family.self && target->has_executed) return -EACCES;
  if (!group) group = target->pid;
  if (group != target->pid && !group_exists(group, target->session)) return -EPERM;
  target->group = group;
  return 0;
}

long sys_setsid(void) {
  if (group_exists(process.pid, 0)) return -EPERM;
  return family.self->session = family.self->group = process.pid;
}
