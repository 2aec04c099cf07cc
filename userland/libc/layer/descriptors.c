// The table of file descriptors.
//
// A syscall works on a copy of its entry. If another thread closes the file meanwhile, the stale
// CapId names nothing else.
#include <sys/ioctl.h>

#include "layer.h"

#define CHANGEABLE_FLAGS (O_APPEND | O_NONBLOCK)

descriptor descriptors[MAX_DESCRIPTORS];

static bool is_open(int fd) { return fd >= 0 && fd < MAX_DESCRIPTORS && descriptors[fd].kind; }

static bool same_file(const descriptor *a, const descriptor *b) {
  return a->kind == b->kind && a->file == b->file;
}

long descriptor_get(int fd, descriptor *result) {
  lock_process();
  bool found = is_open(fd);
  if (found) *result = descriptors[fd];
  unlock_process();
  return found ? 0 : -EBADF;
}

static long place(descriptor placed, int lowest) {
  for (int fd = lowest; fd < MAX_DESCRIPTORS; fd++) {
    if (descriptors[fd].kind) continue;
    descriptors[fd] = placed;
    return fd;
  }
  return -EMFILE;
}

long descriptor_add(descriptor added) {
  lock_process();
  long fd = place(added, 0);
  unlock_process();
  if (fd < 0 && added.file) cap_release(added.file);
  return fd;
}

static void replace(int fd, descriptor replacement) {
  cap_id file = descriptors[fd].file;
  if (descriptors[fd].kind == STORED && process.has_locked_files) unlock_file(file, process.pid);
  descriptors[fd] = replacement;
  if (!file) return;
  for (int other = 0; other < MAX_DESCRIPTORS; other++) {
    if (descriptors[other].file == file) return;
  }
  cap_release(file);
}

long sys_close(int fd) {
  lock_process();
  bool found = is_open(fd);
  if (found) replace(fd, (descriptor){0});
  unlock_process();
  return found ? 0 : -EBADF;
}

long sys_dup3(int from, int to, int flags) {
  if (from == to || flags & ~O_CLOEXEC) return -EINVAL;
  lock_process();
  bool valid = is_open(from) && to >= 0 && to < MAX_DESCRIPTORS;
  if (valid) {
    descriptor copy = descriptors[from];
    copy.close_on_exec = flags;
    replace(to, copy);
  }
  unlock_process();
  return valid ? to : -EBADF;
}

long sys_dup2(int from, int to) {
  if (from != to) return sys_dup3(from, to, 0);
  return is_open(from) ? to : -EBADF;
}

static long control(descriptor *target, int command, int argument) {
  descriptor copy = *target;
  switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
      copy.close_on_exec = command == F_DUPFD_CLOEXEC;
      return argument < 0 || argument >= MAX_DESCRIPTORS ? -EINVAL : place(copy, argument);
    case F_GETFD:
      return target->close_on_exec;
    case F_SETFD:
      target->close_on_exec = argument & FD_CLOEXEC;
      return 0;
    case F_GETFL:
      return target->flags;
    case F_SETFL:
      for (descriptor *at = descriptors; at < descriptors + MAX_DESCRIPTORS; at++) {
        if (!same_file(at, &copy)) continue;
        at->flags = (at->flags & ~CHANGEABLE_FLAGS) | (argument & CHANGEABLE_FLAGS);
      }
      return 0;
    default:
      return -ENOSYS;
  }
}

long sys_fcntl(int fd, int command, long argument) {
  if (command == F_GETLK || command == F_SETLK || command == F_SETLKW) {
    descriptor target;
    TRY(descriptor_get(fd, &target));
    return lock_range(target, command, (struct flock *)argument);
  }
  lock_process();
  long result = is_open(fd) ? control(&descriptors[fd], command, (int)argument) : -EBADF;
  unlock_process();
  return result;
}

static long count_unread(descriptor target, int fd, int *result) {
  if (!target.file) return -ENOTTY;
  struct stat status;
  TRY(stat_file(target.file, &status));
  *result = (int)(status.st_size - (target.kind == PIPE ? 0 : sys_lseek(fd, 0, SEEK_CUR)));
  return 0;
}

bool is_terminal(descriptor target) {
  if (target.kind > ERROR) return false;
  if (process.console_is_terminal) return true;
  bool answers[ERROR + 1] = {0};
  Console_terminals(caps.console, &answers[INPUT], &answers[OUTPUT], &answers[ERROR]);
  return answers[target.kind];
}

long sys_ioctl(int fd, unsigned request, void *argument) {
  descriptor target;
  TRY(descriptor_get(fd, &target));
  switch (request) {
    case TIOCGWINSZ:  // This is how musl's `isatty` asks.
      if (!is_terminal(target)) return -ENOTTY;
      *(struct winsize *)argument = (struct winsize){.ws_row = 24, .ws_col = 80};
      return 0;
    case FIONREAD:
      return count_unread(target, fd, argument);
    case FIONBIO:
      return sys_fcntl(fd, F_SETFL,
                       *(int *)argument ? target.flags | O_NONBLOCK : target.flags & ~O_NONBLOCK);
    case FIOCLEX:
    case FIONCLEX:
      return sys_fcntl(fd, F_SETFD, request == FIOCLEX);
    default:
      return -ENOTTY;
  }
}

long sys_pipe2(int fds[2], int flags) {
  if (flags & ~(O_CLOEXEC | O_NONBLOCK)) return -EINVAL;
  TRY(check_pointer(fds));
  descriptor reader = {
      .kind = PIPE, .flags = flags & O_NONBLOCK, .close_on_exec = flags & O_CLOEXEC};
  descriptor writer = reader;
  writer.flags |= O_WRONLY;
  FileError error;
  TRY(file_errno_of(Directory_pipe(caps.root, &error, &reader.file, &writer.file), &error));
  long read_fd = descriptor_add(reader);
  long write_fd = descriptor_add(writer);
  if (read_fd < 0 || write_fd < 0) {
    sys_close((int)MAX(read_fd, write_fd));
    return -EMFILE;
  }
  fds[0] = (int)read_fd;
  fds[1] = (int)write_fd;
  return 0;
}
