#include "files/open.h"

#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

#include "base/user.h"
#include "files/buffered.h"
#include "files/descriptors.h"
#include "files/devices.h"
#include "files/proc.h"
#include "files/served.h"
#include "files/status.h"
#include "waiting/clock.h"
#include "waiting/watches.h"

#define LARGE_FILE 0100000  // Linux sets it on every file that a 64-bit program opens.
#define KEPT_FLAGS                                                                                \
  (ACCESS_MODE | O_APPEND | O_NONBLOCK | O_SYNC | O_DIRECT | O_NOATIME | O_TMPFILE | O_NOFOLLOW | \
   O_PATH)

static bool is_unnamed(int flags) { return (flags & O_TMPFILE) == O_TMPFILE; }

static uint8_t open_flags_of(int flags) {
  uint8_t kind = is_unnamed(flags) ? OPEN_UNNAMED : flags & O_DIRECTORY ? OPEN_DIRECTORY : 0;
  kind |= flags & O_NOFOLLOW ? OPEN_NO_FOLLOW : 0;
  if (flags & O_PATH) return kind;
  int access = flags & ACCESS_MODE;
  return kind | (access != O_WRONLY ? OPEN_READ : 0) | (access != O_RDONLY ? OPEN_WRITE : 0) |
         (flags & O_CREAT ? OPEN_CREATE : 0) | (flags & O_EXCL ? OPEN_EXCLUSIVE : 0) |
         (flags & O_TRUNC ? OPEN_TRUNCATE : 0);
}

static long describe_file(cap_id file, bool is_pipe, int flags, description **result) {
  flags = (flags & KEPT_FLAGS) | (flags & O_PATH ? 0 : LARGE_FILE);
  *result = is_pipe ? description_new(PIPE, &stream_methods, flags, file)
                    : description_new(STORED, &stored_methods, flags, file);
  return *result ? 0 : -ENOMEM;
}

// A named pipe is open only when its other end is.
static long await_peer(description *pipe) {
  int access = pipe->flags & ACCESS_MODE;
  bool blocks = !(pipe->flags & O_NONBLOCK);
  if (pipe->flags & O_PATH || access == O_RDWR || (access == O_RDONLY && !blocks)) return 0;
  for (;;) {
    uint16_t events = served_events(pipe->file, EVENT_PEER_CAME, &(uint64_t){0}, blocks);
    if (events & EVENT_PEER_CAME) return 0;
    if (!blocks) return -ENXIO;
    // A writer has an error to report for as long as it has no reader, so its watch cannot wait.
    this_thread()->must_poll |= events != 0;
    TRY(wait_until(NO_DEADLINE));
  }
}

static long open_served(const char *path, int flags, mode_t mode, description **result) {
  NEED(caps.root, "Directory");
  FileError error;
  FileKind kind = FileKind_REGULAR;
  cap_id file = 0;
  cap_status status = Directory_open(caps.root, path, open_flags_of(flags),
                                     mode & 07777 & ~process.umask, &error, &file, &kind);
  TRY(status == CAP_OVERLOADED ? refuse(EMFILE, "a quota is reached")
                               : file_errno_of(status, &error));
  TRY(describe_file(file, kind == FileKind_PIPE && !(flags & O_PATH), flags, result));
  if (kind == FileKind_LINK && !(flags & O_PATH)) return -ELOOP;
  return kind == FileKind_PIPE ? await_peer(*result) : 0;
}

static long reopen(description *original, int flags, description **result) {
  const content *own = original->state;
  if (original->kind == PACKAGED) return open_packaged(own->package, own->path, result);
  if (original->kind == GENERATED) return open_proc(own->path, result);
  if (original->kind > PIPE) return -ENXIO;
  if (!original->file) {
    *result = description_new(original->kind, original->methods, original->flags, 0);
    if (*result) (*result)->position = original->position;
    return *result ? 0 : -ENOMEM;
  }
  FileError error;
  cap_id file = 0;
  cap_status status = File_reopen(original->file, open_flags_of(flags & ~O_CREAT), &error, &file);
  if (status == CAP_UNIMPLEMENTED) {
    *result = description_hold(original);
    return 0;
  }
  // A File gives no more access than it has, but the Directory may, if the file has a name there.
  char path[PATH_MAX];
  if (status == CAP_OK && error == FileError_DENIED) {
    if (locate_file(original->file, path, NULL)) {
      return refuse(EACCES, "a file with no name cannot be opened for more access");
    }
    return open_served(path, flags & ~O_CREAT, 0, result);
  }
  TRY(file_errno_of(status, &error));
  return describe_file(file, original->kind == PIPE, flags, result);
}

static long open_own(const char *path, int flags, description **result) {
  if (!strcmp(path, "/dev/ptmx")) return refuse(ENOENT, "there are no pseudo-terminals");
  bool is_tty = !strcmp(path, "/dev/tty");
  if (is_tty && flags & O_PATH) return open_served(path, flags, 0, result);
  if (is_tty) return -ENXIO;  // The process has no controlling terminal.
  if (strncmp(path, "/dev/", strlen("/dev/"))) {
    TRY(open_proc(path, result));
    bool is_directory = ((content *)(*result)->state)->is_directory;
    if (flags & O_DIRECTORY && !is_directory) return -ENOTDIR;
    if ((flags & ACCESS_MODE) == O_RDONLY) return 0;
    return is_directory ? -EISDIR : refuse(EACCES, "nothing in /proc can be written");
  }
  if (flags & O_DIRECTORY) return -ENOTDIR;
  if (!(flags & O_PATH)) NEED(caps.entropy, "Entropy");
  *result = description_new(RANDOM, &random_methods, flags & KEPT_FLAGS, 0);
  if (!*result) return -ENOMEM;
  (*result)->position = strcmp(path, "/dev/random") ? URANDOM_MINOR : RANDOM_MINOR;
  return 0;
}

static long open_own_place(const place *where, int flags, description **result) {
  if (flags & O_CREAT && flags & O_EXCL) return -EEXIST;
  if (where->kind == OWN_LINK) return -ELOOP;
  return where->kind == OPEN_FILE ? reopen(where->open, flags, result)
                                  : open_own(where->path, flags, result);
}

static long open_foreign(const char *path, int flags, mode_t mode, description **result) {
  PLACE(where);
  TRY(find_foreign_place(path, !(flags & O_NOFOLLOW), &where));
  return where.kind == IN_DIRECTORY ? open_served(where.path, flags, mode, result)
                                    : open_own_place(&where, flags, result);
}

long open_place(const place *where, int flags, mode_t mode, description **result) {
  if (where->kind != IN_DIRECTORY) return open_own_place(where, flags, result);
  long outcome = open_served(where->path, flags, mode, result);
  if (outcome == -EXDEV) return open_foreign(where->path, flags, mode, result);
  bool only_reads = !(flags & (ACCESS_MODE | O_CREAT | O_DIRECTORY));
  if ((outcome != -ENOENT && caps.root) || !only_reads || !caps.program) return outcome;
  // The dynamic linker tries one folder after another, and goes on only after ENOENT.
  outcome = open_packaged(caps.program, where->path, result);
  if (outcome) return outcome;
  this_thread()->refusal = NULL;
  *crash_record.refusal = '\0';  // Its search has succeeded, so the misses explain nothing.
  return 0;
}

static long open_named(int base, const char *path, int flags, mode_t mode, description **result) {
  PLACE(where);
  TRY(find_place(base, path, flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0, &where));
  return open_place(&where, flags, mode, result);
}

long open_path(int base, const char *path, int flags, description **result) {
  return open_named(base, path, flags, 0, result);
}

long sys_openat(int base, const char *path, int flags, mode_t mode) {
  if (flags & O_PATH) flags &= O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
  if (is_unnamed(flags) && (flags & O_CREAT || (flags & ACCESS_MODE) == O_RDONLY)) return -EINVAL;
  HELD(opened);
  TRY(open_named(base, path, flags, mode, &opened));
  return descriptor_add(description_hold(opened), flags);
}

long sys_chdir(int base, const char *path) {
  HELD(directory);
  struct stat status;
  TRY(open_path(base, path, O_PATH | O_DIRECTORY, &directory));
  TRY(description_status(directory, &status));
  if (!(status.st_mode & S_IXUSR)) return -EACCES;
  set_working_directory(directory->file ? NULL : ((content *)directory->state)->path,
                        directory->file);
  directory->file = 0;
  return 0;
}

long sys_pipe2(int *fds, int flags) {
  if (flags & O_DIRECT) return refuse(EINVAL, "a pipe has no packet mode");
  if (flags & ~(O_CLOEXEC | O_NONBLOCK)) return -EINVAL;
  NEED(caps.root, "Directory");
  FileError error;
  cap_id reader = 0, writer = 0;
  TRY(file_errno_of(Directory_pipe(caps.root, &error, &reader, &writer), &error));
  return descriptor_add_pair(description_new(PIPE, &stream_methods, flags | O_RDONLY, reader),
                             description_new(PIPE, &stream_methods, flags | O_WRONLY, writer),
                             flags, fds);
}

long sys_memfd_create(const char *name, unsigned flags) {
  enum { MOST_NAME_BYTES = 249 };
  long length = measure_user_text(name, MOST_NAME_BYTES + 1);
  TRY(length > MOST_NAME_BYTES ? -EINVAL : length);
  if (flags & ~MFD_CLOEXEC) return refuse(EINVAL, "a file has no seals and no huge pages");
  HELD(made);
  TRY(open_served("/tmp", O_TMPFILE | O_EXCL | O_RDWR, 0777, &made));
  made->flags &= ~O_TMPFILE;
  return descriptor_add(description_hold(made), flags & MFD_CLOEXEC ? O_CLOEXEC : 0);
}

// The position of a COUNTER is the kind of its clock, if it is a timer.
static long add_counter(cap_id file, int flags, clock_kind clock) {
  description *counter =
      description_new(COUNTER, &stream_methods, O_RDWR | (flags & O_NONBLOCK), file);
  if (counter) counter->position = clock;
  return descriptor_add(counter, flags);
}

long sys_eventfd2(unsigned value, int flags) {
  if (flags & ~(EFD_CLOEXEC | EFD_NONBLOCK | EFD_SEMAPHORE)) return -EINVAL;
  NEED(caps.root, "Directory");
  FileError error;
  cap_id file = 0;
  TRY(file_errno_of(Directory_counter(caps.root, value, flags & EFD_SEMAPHORE, &error, &file),
                    &error));
  return add_counter(file, flags, NO_CLOCK);
}

long sys_timerfd_create(clockid_t clock, int flags) {
  if (flags & ~(TFD_CLOEXEC | TFD_NONBLOCK)) return -EINVAL;
  if (clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME)
    return -EINVAL;
  NEED(caps.root, "Directory");
  NEED(caps.timer, "Timer");
  FileError error;
  cap_id file = 0;
  TRY(file_errno_of(Directory_timer(caps.root, &error, &file), &error));
  return add_counter(file, flags, clock_kind_of(clock));
}

static long use_timer(int fd, bool changes, bool is_absolute, uint64_t delay, uint64_t period,
                      struct itimerspec *old) {
  HELD(timer);
  TRY(descriptor_get(fd, &timer));
  if (timer->kind != COUNTER || timer->position == NO_CLOCK) return -EINVAL;
  if (is_absolute && delay) {
    uint64_t reading = clock_reading((clock_kind)timer->position);
    delay = delay > reading ? delay - reading : 1;
  }
  FileError error;
  TRY(file_errno_of(File_setTimer(timer->file, changes, delay, period, &error, &delay, &period),
                    &error));
  struct itimerspec previous = {to_timespec(period), to_timespec(delay)};
  return old || !changes ? PUT_USER(old, &previous) : 0;
}

// The clock is never set, so TFD_TIMER_CANCEL_ON_SET has nothing to do.
long sys_timerfd_settime(int fd, int flags, const struct itimerspec *wanted,
                         struct itimerspec *old) {
  struct itimerspec value;
  uint64_t delay, period;
  TRY(GET_USER(&value, wanted));
  if (flags & ~(TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET)) return -EINVAL;
  TRY(to_nanoseconds(value.it_value, &delay));
  TRY(to_nanoseconds(value.it_interval, &period));
  return use_timer(fd, true, flags & TFD_TIMER_ABSTIME, delay, period, old);
}

long sys_timerfd_gettime(int fd, struct itimerspec *result) {
  return use_timer(fd, false, false, 0, 0, result);
}
