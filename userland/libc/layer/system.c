// What a program can ask about its machine: one CPU, one user, and fixed limits.
#include "layer.h"

long sys_uname(struct utsname *result) {
  TRY(check_pointer(result));
  *result = (struct utsname){
      .sysname = "capvm", .nodename = "capvm", .release = "1", .version = "1", .machine = "x86_64"};
  return 0;
}

long sys_prlimit(int pid, int resource, const struct rlimit *wanted, struct rlimit *old) {
  if (pid && pid != process.pid) return -EPERM;
  if (resource < 0 || resource >= RLIM_NLIMITS) return -EINVAL;
  rlim_t limit = resource == RLIMIT_NOFILE  ? MAX_DESCRIPTORS
                 : resource == RLIMIT_STACK ? process.stack_bytes
                 : resource == RLIMIT_CORE  ? 0
                                            : RLIM_INFINITY;
  if (wanted && wanted->rlim_cur != limit) return -ENOSYS;
  if (old) *old = (struct rlimit){limit, limit};
  return 0;
}

long sys_sched_getaffinity(size_t size, uint64_t *mask) {
  if (size < sizeof *mask) return -EINVAL;
  *mask = 1;
  return sizeof *mask;
}

long sys_set_id(unsigned id) { return id == USER_ID ? 0 : -EPERM; }
