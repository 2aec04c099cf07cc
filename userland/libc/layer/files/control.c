#include "files/control.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include "base/lock.h"
#include "base/user.h"
#include "files/descriptors.h"
#include "files/devices.h"
#include "files/locks.h"
#include "files/status.h"

static long control_descriptor(int fd, int command, long argument) {
  LOCKED;
  if (fd < 0 || fd >= MAX_DESCRIPTORS || !descriptors[fd].open) return -EBADF;
  if (command == F_GETFD) return descriptors[fd].closes_on_exec;
  descriptors[fd].closes_on_exec = argument & FD_CLOEXEC;
  return 0;
}

// Zero only asks.
static long set_capacity(const description *pipe, uint32_t bytes) {
  FileError error;
  TRY(file_errno_of(File_setCapacity(pipe->file, bytes, &error, &bytes), &error));
  return bytes;
}

long sys_fcntl(int fd, int command, long argument) {
  if (command == F_GETFD || command == F_SETFD) return control_descriptor(fd, command, argument);
  if (command == F_DUPFD || command == F_DUPFD_CLOEXEC) {
    return descriptor_duplicate(fd, (int)argument, command == F_DUPFD ? 0 : O_CLOEXEC);
  }
  HELD(target);
  TRY(command == F_GETFL ? descriptor_get_any(fd, &target) : descriptor_get(fd, &target));
  switch (command) {
    case F_GETFL:
      return description_flags(target);
    case F_SETFL:
      return description_set_flags(target, (int)argument);
    case F_GETLK:
    case F_SETLK:
    case F_SETLKW:
    case F_OFD_GETLK:
    case F_OFD_SETLK:
    case F_OFD_SETLKW:
      return lock_range(target, command, (struct flock *)argument);
    case F_GETPIPE_SZ:
    case F_SETPIPE_SZ:
      if (target->kind != PIPE) return -EBADF;
      if (command == F_SETPIPE_SZ && (int)argument < 0) return -EINVAL;
      return set_capacity(target, command == F_GETPIPE_SZ ? 0 : MAX((uint32_t)argument, 1));
    default:
      return refuse(EINVAL, "the command is unknown");
  }
}

long sys_flock(int fd, int operation) {
  HELD(target);
  TRY(descriptor_get(fd, &target));
  return lock_whole(target, operation);
}

static long count_unread(description *target, int *result) {
  struct stat status;
  if (!target->file) return -ENOTTY;
  TRY(description_status(target, &status));
  off_t position = target->methods->seek ? target->methods->seek(target, 0, SEEK_CUR) : 0;
  return PUT_USER(result, &(int){(int)(status.st_size - position)});
}

long sys_ioctl(int fd, unsigned request, void *argument) {
  HELD(target);
  TRY(descriptor_get(fd, &target));
  int value;
  switch (request) {
    case FIONBIO:
      TRY(GET_USER(&value, argument));
      return description_set_flags(
          target, (description_flags(target) & ~O_NONBLOCK) | (value ? O_NONBLOCK : 0));
    case FIOCLEX:
    case FIONCLEX:
      return control_descriptor(fd, F_SETFD, request == FIOCLEX);
    default:
      if (target->methods->control) return target->methods->control(target, request, argument);
      if (request == FIONREAD) return count_unread(target, argument);
      return control_terminal(target, request, argument);
  }
}
