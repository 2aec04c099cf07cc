#include "files/descriptors.h"

#include <unistd.h>

#include "base/lock.h"
#include "base/user.h"
#include "files/locks.h"

descriptor descriptors[MAX_DESCRIPTORS];
int descriptors_end;
uint8_t output_kind;

static bool is_open(int fd) { return fd >= 0 && fd < MAX_DESCRIPTORS && descriptors[fd].open; }

static long limit(void) { return (long)process.limits[RLIMIT_NOFILE].rlim_cur; }

long descriptor_get_any(int fd, description **result) {
  LOCKED;
  if (!is_open(fd)) return -EBADF;
  *result = description_hold(descriptors[fd].open);
  return 0;
}

long descriptor_get(int fd, description **result) {
  TRY(descriptor_get_any(fd, result));
  return (*result)->flags & O_PATH ? -EBADF : 0;
}

void descriptor_set(int fd, description *placed, bool closes_on_exec) {
  LOCKED;
  description *old = descriptors[fd].open;
  descriptors[fd] = (descriptor){placed, closes_on_exec};
  if (placed) placed->lasting_references++;
  if (old) old->lasting_references--;
  descriptors_end = MAX(descriptors_end, fd + 1);
  if (fd == STDOUT_FILENO) output_kind = placed ? placed->kind : CLOSED;
  if (old && process.has_locked_files) unlock_file(old, process.pid);
  description_drop(old);
}

static long place(description *added, long lowest, int flags) {
  if (!added) return -ENOMEM;
  LOCKED;
  for (long fd = lowest; fd < limit(); fd++) {
    if (descriptors[fd].open) continue;
    descriptor_set((int)fd, added, flags & O_CLOEXEC);
    return fd;
  }
  description_drop(added);
  return -EMFILE;
}

long descriptor_add(description *added, int flags) { return place(added, 0, flags); }

bool descriptors_are_full(void) {
  if (descriptors_end < limit()) return false;
  LOCKED;
  for (long fd = 0; fd < limit(); fd++) {
    if (!descriptors[fd].open) return false;
  }
  return true;
}

long descriptor_add_pair(description *first, description *second, int flags, int *numbers) {
  LOCKED;
  int fds[2];
  fds[0] = (int)descriptor_add(first, flags);
  fds[1] = (int)descriptor_add(second, flags);
  long result = MIN(fds[0], fds[1]);
  if (result >= 0 && !(result = PUT_USER(numbers, &fds))) return 0;
  sys_close(fds[0]);
  sys_close(fds[1]);
  return result;
}

long descriptor_duplicate(int fd, long lowest, int flags) {
  HELD(original);
  TRY(descriptor_get_any(fd, &original));
  if (lowest < 0 || (lowest && lowest >= limit())) return -EINVAL;
  return place(description_hold(original), lowest, flags);
}

void descriptors_share(void) {
  for (int fd = 0; fd < descriptors_end; fd++) {
    if (descriptors[fd].open) descriptors[fd].open->is_shared = true;
  }
}

void descriptors_forget_borrowers(void) {
  for (int fd = 0; fd < descriptors_end; fd++) {
    description *open = descriptors[fd].open;
    if (open) open->references = open->lasting_references;
  }
}

void descriptors_unlock(int pid) {
  LOCKED;
  for (int fd = 0; fd < descriptors_end; fd++) {
    if (descriptors[fd].open) unlock_file(descriptors[fd].open, pid);
  }
}

long sys_close(int fd) {
  LOCKED;
  if (!is_open(fd)) return -EBADF;
  descriptor_set(fd, NULL, false);
  return 0;
}

long sys_close_range(unsigned first, unsigned last, unsigned flags) {
  enum { UNSHARE = 2, ON_EXEC = 4 };
  if (first > last || flags & ~(UNSHARE | ON_EXEC)) return -EINVAL;
  LOCKED;
  if (flags & UNSHARE && !is_only_thread())
    return refuse(EINVAL, "threads share their descriptors");
  for (unsigned fd = first; fd <= last && fd < (unsigned)descriptors_end; fd++) {
    if (flags & ON_EXEC) {
      descriptors[fd].closes_on_exec = true;
    } else {
      sys_close((int)fd);
    }
  }
  return 0;
}

long sys_dup3(int from, int to, int flags) {
  if (from == to || flags & ~O_CLOEXEC) return -EINVAL;
  LOCKED;
  if (!is_open(from) || to < 0 || to >= limit()) return -EBADF;
  descriptor_set(to, description_hold(descriptors[from].open), flags);
  return to;
}

long sys_dup2(int from, int to) {
  if (from != to) return sys_dup3(from, to, 0);
  return is_open(from) ? to : -EBADF;
}
