// Picks the function for each syscall, and turns failures into errno.
#include <sys/syscall.h>

#include "layer.h"

#define SYSCALL_INSTRUCTION_BYTES 2

// A register, as whichever type the syscall gives it.
typedef union {
  long number;
  int integer;
  void *pointer;
} argument;

static const char syscall_names[][24] = {
#include "syscall-names.h"
};

long errno_of(cap_status status) {
  switch (status) {
    case CAP_OK:
      return 0;
    case CAP_BAD_CAP:
    case CAP_DENIED:
    case CAP_REVOKED:
    case CAP_FAILED:
      return -EPERM;
    case CAP_OVERLOADED:
      return -ENOMEM;
    case CAP_INVALID_ARGUMENT:
      return -EINVAL;
    case CAP_UNIMPLEMENTED:
      return -ENOSYS;
    default:
      return -EIO;
  }
}

// It takes a pointer, so that the call that fills it in can be the first argument.
long file_errno_of(cap_status status, const FileError *error) {
  static const uint8_t numbers[] = {
      [FileError_NOT_FOUND] = ENOENT,      [FileError_EXISTS] = EEXIST,
      [FileError_NOT_DIRECTORY] = ENOTDIR, [FileError_IS_DIRECTORY] = EISDIR,
      [FileError_NOT_EMPTY] = ENOTEMPTY,   [FileError_NAME_TOO_LONG] = ENAMETOOLONG,
      [FileError_READ_ONLY] = EROFS,       [FileError_DENIED] = EACCES,
      [FileError_NOT_OPEN_FOR] = EBADF,    [FileError_INVALID] = EINVAL,
      [FileError_NO_SPACE] = ENOSPC,       [FileError_TOO_LARGE] = EFBIG,
      [FileError_TOO_MANY_OPEN] = ENFILE,  [FileError_NOT_SEEKABLE] = ESPIPE,
      [FileError_WOULD_BLOCK] = EAGAIN,    [FileError_BROKEN_PIPE] = EPIPE,
  };
  TRY(errno_of(status));
  return *error < sizeof numbers ? -numbers[*error] : -EIO;
}

static long dispatch(frame *registers, argument a, argument b, argument c, argument d) {
  const struct iovec buffer = {b.pointer, (size_t)c.number};
  // clang-format off
  switch (registers->rax) {
    case SYS_read:       return sys_readv(a.integer, &buffer, 1, AT_POSITION);
    case SYS_write:      return sys_writev(a.integer, &buffer, 1, AT_POSITION);
    case SYS_readv:      return sys_readv(a.integer, b.pointer, c.integer, AT_POSITION);
    case SYS_writev:     return sys_writev(a.integer, b.pointer, c.integer, AT_POSITION);
    case SYS_pread64:    return d.number < 0 ? -EINVAL : sys_readv(a.integer, &buffer, 1, d.number);
    case SYS_pwrite64:   return d.number < 0 ? -EINVAL : sys_writev(a.integer, &buffer, 1, d.number);
    case SYS_preadv:
      return d.number < 0 ? -EINVAL : sys_readv(a.integer, b.pointer, c.integer, d.number);
    case SYS_pwritev:
      return d.number < 0 ? -EINVAL : sys_writev(a.integer, b.pointer, c.integer, d.number);
    case SYS_lseek:      return sys_lseek(a.integer, b.number, c.integer);
    case SYS_getdents64: return sys_getdents64(a.integer, b.pointer, c.number);
    case SYS_getrandom:  return sys_getrandom(a.pointer, b.number, c.integer);
    case SYS_fsync:
    case SYS_fdatasync:  return sys_fsync(a.integer);
    case SYS_poll:       return sys_poll(a.pointer, b.number, c.integer);
    case SYS_ppoll:      return sys_ppoll(a.pointer, b.number, c.pointer);
    case SYS_select:
      return sys_select(a.integer, b.pointer, c.pointer, d.pointer, (void *)registers->r8);
    case SYS_pselect6:
      return sys_pselect(a.integer, b.pointer, c.pointer, d.pointer, (void *)registers->r8);

    case SYS_close: return sys_close(a.integer);
    case SYS_dup:   return sys_fcntl(a.integer, F_DUPFD, 0);
    case SYS_dup2:  return sys_dup2(a.integer, b.integer);
    case SYS_dup3:  return sys_dup3(a.integer, b.integer, c.integer);
    case SYS_fcntl: return sys_fcntl(a.integer, b.integer, c.number);
    case SYS_flock: return sys_flock(a.integer, b.integer);
    case SYS_ioctl: return sys_ioctl(a.integer, b.integer, c.pointer);
    case SYS_pipe:  return sys_pipe2(a.pointer, 0);
    case SYS_pipe2: return sys_pipe2(a.pointer, b.integer);

    case SYS_open:       return sys_openat(AT_FDCWD, a.pointer, b.integer, c.integer);
    case SYS_openat:     return sys_openat(a.integer, b.pointer, c.integer, d.integer);
    case SYS_mkdir:      return sys_mkdirat(AT_FDCWD, a.pointer, b.integer);
    case SYS_mkdirat:    return sys_mkdirat(a.integer, b.pointer, c.integer);
    case SYS_rmdir:      return sys_unlinkat(AT_FDCWD, a.pointer, AT_REMOVEDIR);
    case SYS_unlink:     return sys_unlinkat(AT_FDCWD, a.pointer, 0);
    case SYS_unlinkat:   return sys_unlinkat(a.integer, b.pointer, c.integer);
    case SYS_rename:     return sys_renameat(AT_FDCWD, a.pointer, AT_FDCWD, b.pointer);
    case SYS_renameat:   return sys_renameat(a.integer, b.pointer, c.integer, d.pointer);
    case SYS_readlink:   return sys_readlinkat(AT_FDCWD, a.pointer, b.pointer, c.number);
    case SYS_readlinkat: return sys_readlinkat(a.integer, b.pointer, c.pointer, d.number);
    case SYS_chdir:      return sys_chdir(a.pointer);
    case SYS_fchdir:     return sys_fchdir(a.integer);
    case SYS_getcwd:     return sys_getcwd(a.pointer, b.number);
    case SYS_umask:      return sys_umask(a.integer);

    case SYS_stat:
    case SYS_lstat:      return sys_fstatat(AT_FDCWD, a.pointer, b.pointer, 0);
    case SYS_fstat:      return sys_fstat(a.integer, b.pointer);
    case SYS_newfstatat: return sys_fstatat(a.integer, b.pointer, c.pointer, d.integer);
    case SYS_access:     return sys_faccessat(AT_FDCWD, a.pointer, b.integer);
    case SYS_faccessat:
    case SYS_faccessat2: return sys_faccessat(a.integer, b.pointer, c.integer);
    case SYS_chmod:      return sys_chmod(AT_FDCWD, a.pointer, b.integer);
    case SYS_fchmod:     return sys_chmod(a.integer, NULL, b.integer);
    case SYS_fchmodat:   return sys_chmod(a.integer, b.pointer, c.integer);
    case SYS_chown:
    case SYS_lchown:     return sys_chown(AT_FDCWD, a.pointer, b.integer, c.integer);
    case SYS_fchown:     return sys_chown(a.integer, NULL, b.integer, c.integer);
    case SYS_fchownat:   return sys_chown(a.integer, b.pointer, c.integer, d.integer);
    case SYS_truncate:   return sys_truncate(AT_FDCWD, a.pointer, b.number);
    case SYS_ftruncate:  return sys_truncate(a.integer, NULL, b.number);
    case SYS_utimensat:  return sys_utimensat(a.integer, b.pointer, c.pointer);

    case SYS_mmap:
      return sys_mmap(a.number, b.number, c.integer, d.integer, (int)registers->r8, registers->r9);
    case SYS_munmap:   return sys_munmap(a.number, b.number);
    case SYS_mprotect: return sys_mprotect(a.number, b.number, c.integer);
    case SYS_madvise:  return sys_madvise(c.integer);
    case SYS_brk:      return 0;  // A break that never moves, so malloc turns to mmap.

    case SYS_clock_gettime:   return sys_clock_gettime(a.integer, b.pointer);
    case SYS_clock_getres:    return sys_clock_getres(a.integer, b.pointer);
    case SYS_clock_nanosleep: return sys_clock_nanosleep(a.integer, b.integer, c.pointer, d.pointer);
    case SYS_nanosleep:       return sys_clock_nanosleep(CLOCK_MONOTONIC, 0, a.pointer, b.pointer);
    case SYS_getrusage:       return sys_getrusage(a.integer, b.pointer);
    case SYS_times:           return sys_times(a.pointer);

    case SYS_fork:
    case SYS_vfork:      return sys_fork();
    case SYS_clone:
      return sys_clone(registers, a.number, b.pointer, c.pointer, d.pointer, registers->r8);
    case SYS_execve:     return sys_execve(a.pointer, b.pointer, c.pointer);
    case SYS_wait4:      return sys_wait4(a.integer, b.pointer, c.integer, d.pointer);
    case SYS_kill:       return sys_kill(a.integer, b.integer);
    case SYS_getpid:     return process.pid;
    case SYS_getppid:    return inspect_self().parent_pid;
    case SYS_exit_group: end_process(a.integer & 0xff);

    case SYS_exit:        return sys_exit();
    case SYS_futex:       return sys_futex(a.pointer, b.integer, c.integer, d.pointer);
    case SYS_arch_prctl:  return sys_arch_prctl(a.integer, b.number);
    case SYS_gettid:      return this_thread()->id;
    case SYS_set_tid_address:
      this_thread()->clear_on_exit = a.pointer;
      return this_thread()->id;
    case SYS_sched_yield: return sleep_for(0);
    case SYS_msync:
    case SYS_sync:        // Files are in memory,
    case SYS_membarrier:  return 0;  // and there is one CPU.

    case SYS_tkill:           return sys_tkill(a.integer, b.integer);
    case SYS_tgkill:          return a.integer == process.pid ? sys_tkill(b.integer, c.integer) : -ESRCH;
    case SYS_rt_sigaction:    return sys_sigaction(a.integer, b.pointer, c.pointer);
    case SYS_rt_sigprocmask:  return sys_sigprocmask(a.integer, b.pointer, c.pointer);
    case SYS_rt_sigpending:   return sys_sigpending(a.pointer);
    case SYS_rt_sigsuspend:   return sys_sigsuspend(registers, a.pointer);
    case SYS_rt_sigtimedwait: return sys_sigtimedwait(a.pointer, b.pointer, c.pointer);
    case SYS_rt_sigreturn:    return sys_sigreturn(registers);
    case SYS_pause:           return sys_sigsuspend(registers, &this_thread()->blocked);

    case SYS_uname:             return sys_uname(a.pointer);
    case SYS_prlimit64:         return sys_prlimit(a.integer, b.integer, c.pointer, d.pointer);
    case SYS_sched_getaffinity: return sys_sched_getaffinity(b.number, c.pointer);
    case SYS_getuid:
    case SYS_geteuid:
    case SYS_getgid:
    case SYS_getegid:           return USER_ID;
    case SYS_setuid:
    case SYS_setgid:            return sys_set_id(a.integer);

    default: return -ENOSYS;
  }
  // clang-format on
}

static void note_refusal(uint64_t number, const char *error) {
  char text[64];
  if (number < sizeof syscall_names / sizeof *syscall_names && *syscall_names[number]) {
    cap_snprintf(text, sizeof text, "%s: %s", syscall_names[number], error);
  } else {
    cap_snprintf(text, sizeof text, "syscall %lu: %s", number, error);
  }
  ProcessControl_note(caps.control, text);
}

static bool can_restart(uint64_t number) {
  return number == SYS_read || number == SYS_readv || number == SYS_write || number == SYS_writev ||
         number == SYS_wait4 || number == SYS_fcntl || number == SYS_flock;
}

void handle_syscall(frame *registers) {
  uint64_t number = registers->rax;
  this_thread()->runtime.in_library++;
  long result = dispatch(registers, (argument){registers->rdi}, (argument){registers->rsi},
                         (argument){registers->rdx}, (argument){registers->r10});
  registers->rax = (uint64_t)result;
  if ((result == -ENOSYS || result == -EPERM) && number != SYS_rt_sigreturn) {
    note_refusal(number, result == -ENOSYS ? "ENOSYS" : "EPERM");
  }
  this_thread()->runtime.in_library--;
  if (result == -EINTR && can_restart(number) && signals_allow_restart()) {
    registers->rax = number;
    registers->rip -= SYSCALL_INSTRUCTION_BYTES;
  }
  if (has_signal(this_thread())) deliver_signals(registers);
}
