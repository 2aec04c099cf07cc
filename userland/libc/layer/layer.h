// The libc layer: it answers musl's Linux syscalls, inside the process, with calls on capabilities.
//
// A function that returns `long` returns a result or a negated errno. A capability that was not
// granted is zero, the kernel refuses a call on it, and that becomes EPERM. Of musl, the layer uses
// headers and string functions, which need no thread pointer, and one `fflush` in io.c.
#ifndef LAYER_H
#define LAYER_H

#include <capvm/capvm.h>
#include <capvm/start.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/times.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "files.capnp.h"
#include "thread_layout.h"

#define MAX_DESCRIPTORS 1024
#define MAX_CHILDREN 4096
#define MAX_WATCHES 64
#define LAYER_STACK_BYTES (160 * 1024)
#define USER_ID 1000
#define NANOSECONDS 1000000000

// Returns from the calling function if the expression gives an error.
#define TRY(expression)            \
  do {                             \
    long tried_ = (expression);    \
    if (tried_ < 0) return tried_; \
  } while (0)

// A program's registers at a syscall, as entry.S saves them.
typedef struct {
  _Alignas(16) uint8_t sse[FRAME_SSE_BYTES];
  uint64_t rax, rdi, rsi, rdx, r10, r8, r9, rbx, rbp, r12, r13, r14, r15, flags, rip, rsp;
} frame;

typedef uint64_t signal_set;
#define SIGNAL_BIT(signal) ((signal_set)1 << ((signal)-1))

typedef struct {
  cap_operation operation;
  cap_id cap;  // Zero if the slot is free.
  uint16_t method;
  cap_word results[MIN_RESULT_BYTES / 8];
} watch;

// One thread's watches. It is large, so `watcher_init` touches only what it must.
typedef struct {
  cap_queue fired;
  unsigned count;
  bool must_poll;
  bool bell_is_armed;
  cap_call bell;  // A park on `thread.interrupts`, so that a signal ends a wait.
  cap_word bell_params[8], bell_results[MIN_RESULT_BYTES / 8];
  watch slots[MAX_WATCHES];
} watcher;

typedef struct thread {
  cap_thread_state runtime;  // GS points here.
  void *stack_top;
  uint64_t program_flags;  // Only while entry.S changes stacks.

  int id;
  struct thread *next;
  uint32_t *clear_on_exit;
  signal_set blocked;
  signal_set awaited;  // Blocked signals that end a wait all the same.
  _Atomic signal_set pending;
  const void *_Atomic parked_at;
  _Atomic uint32_t parks;       // How many have ended.
  _Atomic uint32_t interrupts;  // How often `interrupt` was called on it.
  watcher *watcher;
} thread;

_Static_assert(offsetof(thread, stack_top) == THREAD_STACK_TOP &&
                   offsetof(thread, program_flags) == THREAD_PROGRAM_FLAGS &&
                   sizeof(frame) == FRAME_BYTES,
               "entry.S knows these layouts");

static inline thread *this_thread(void) {
  thread *self;
  __asm__("mov %%gs:0, %0" : "=r"(self));
  return self;
}

// The first capability of each interface in the CapSet.
extern struct granted {
  cap_id console, control, entropy, frames, memory, root, spawner, timer;
} caps;

// What belongs to the process as a whole. `lock_process` guards it and every table in the layer.
extern struct process {
  int pid;
  bool has_libc_parent;
  bool console_is_terminal;  // Whatever the host has, as TERM is set.
  bool has_locked_files;
  uint16_t umask;
  uint64_t stack_bytes;
  thread *threads;
  const char *first_name;  // argv[0], if the process did not come from `execve`.
  char directory[PATH_MAX];
  char executable[PATH_MAX];
} process;

static inline bool is_only_thread(void) {
  return process.threads == this_thread() && !this_thread()->next;
}

// What the host reads when the process crashes. A note in entry.S says where it is.
extern struct crash_record {
  uint64_t fatal_signal;  // Set just before the exit, which then is no ordinary one.
  FILE *const *output;    // What is still in its buffer would be lost.
  const uint8_t *output_kind;
  const cap_id *console;
} crash_record;

// entry.S and dispatch.c

void syscall_entry(void);
_Noreturn void resume(frame *registers);
void handle_syscall(frame *registers);
long errno_of(cap_status status);
long file_errno_of(cap_status status, const FileError *error);

// Only a pointer near null gives EFAULT. Any other bad one faults, as it would in a library.
static inline long check_pointer(const void *pointer) {
  return (uintptr_t)pointer < PAGE_SIZE ? -EFAULT : 0;
}

// threads.c

void lock_process(void);
void unlock_process(void);
long park(const void *word, uint32_t expected, uint64_t timeout);  // A signal ends it with EINTR.
void interrupt(thread *target);
long start_thread(const frame *registers, void *stack, int *parent_id, uint32_t *clear, long tls);
long sys_exit(void);
long sys_futex(uint32_t *word, int operation, uint32_t value, const struct timespec *timeout);
long sys_arch_prctl(int code, uint64_t address);

// watch.c

// The numbers of the methods that serve as watches.
enum { FILE_WAIT_METHOD = 10, HANDLE_WAIT_METHOD = 0, HANDLE_WAIT_STOPPED_METHOD = 5 };

void watcher_init(watcher *self);
void watch_begin(void);
void watch_add(cap_id cap, uint64_t interface_id, uint16_t method);
long watch_wait(uint64_t timeout);  // A signal ends it with EINTR.

// descriptors.c

typedef enum { CLOSED, INPUT, OUTPUT, ERROR, RANDOM, STORED, PIPE } descriptor_kind;

typedef struct {
  cap_id file;  // For STORED and PIPE. Duplicates share it.
  int flags;    // As F_GETFL gives them.
  uint8_t kind;
  bool close_on_exec;
} descriptor;

extern descriptor descriptors[MAX_DESCRIPTORS];
long descriptor_get(int fd, descriptor *result);
long descriptor_add(descriptor added);  // It takes over the File, even if it fails.
long sys_close(int fd);
long sys_dup3(int from, int to, int flags);
long sys_dup2(int from, int to);
long sys_fcntl(int fd, int command, long argument);
bool is_terminal(descriptor target);
long sys_ioctl(int fd, unsigned request, void *argument);
long sys_pipe2(int fds[2], int flags);

// locks.c

long lock_range(descriptor target, int command, struct flock *range);
void unlock_file(cap_id file, int pid);
void unlock_all_files(int pid);
long sys_flock(int fd, int operation);

// io.c

#define AT_POSITION (-1)
long sys_readv(int fd, const struct iovec *parts, int count, off_t at);
long sys_writev(int fd, const struct iovec *parts, int count, off_t at);
long read_file(cap_id file, void *to, size_t size, off_t at);
long sys_getrandom(void *to, size_t size, unsigned flags);
long sys_lseek(int fd, off_t offset, int whence);
long sys_getdents64(int fd, uint8_t *to, size_t size);
long sys_fsync(int fd);

// poll.c

long sys_poll(struct pollfd *fds, nfds_t count, int milliseconds);
long sys_ppoll(struct pollfd *fds, nfds_t count, const struct timespec *timeout);
long sys_select(int count, fd_set *in, fd_set *out, fd_set *unusual, struct timeval *timeout);
long sys_pselect(int count, fd_set *in, fd_set *out, fd_set *unusual,
                 const struct timespec *timeout);

// paths.c

long absolute_path(int base, const char *path, char result[PATH_MAX]);
long open_path(int base, const char *path, uint8_t flags, cap_id *file);
long sys_openat(int base, const char *path, int flags, mode_t mode);
long sys_mkdirat(int base, const char *path, mode_t mode);
long sys_unlinkat(int base, const char *path, int flags);
long sys_renameat(int from_base, const char *from, int to_base, const char *to);
long sys_readlinkat(int base, const char *path, char *to, size_t size);
long sys_chdir(const char *path);
long sys_fchdir(int fd);
long sys_getcwd(char *to, size_t size);
long sys_umask(mode_t mask);

// attributes.c. A null path stands for the descriptor itself.

long stat_file(cap_id file, struct stat *result);
long sys_fstat(int fd, struct stat *result);
long sys_fstatat(int base, const char *path, struct stat *result, int flags);
long sys_faccessat(int base, const char *path, int mode);
long sys_chmod(int base, const char *path, mode_t mode);
long sys_chown(int base, const char *path, uid_t user, gid_t group);
long sys_truncate(int base, const char *path, off_t size);
long sys_utimensat(int base, const char *path, const struct timespec times[2]);

// memory.c

long map_private(size_t size);
long sys_mmap(uint64_t address, size_t size, int protection, int flags, int fd, off_t offset);
long sys_munmap(uint64_t address, size_t size);
long sys_mprotect(uint64_t address, size_t size, int protection);
long sys_madvise(int advice);

// clock.c

long to_nanoseconds(const struct timespec *time, uint64_t *result);  // Null is CAP_FOREVER.
struct timespec to_calendar(int64_t since_boot);
int64_t from_calendar(struct timespec time);
long now(uint64_t *since_boot);
long sleep_for(uint64_t nanoseconds);
long sys_clock_gettime(clockid_t clock, struct timespec *result);
long sys_clock_getres(clockid_t clock, struct timespec *result);
long sys_clock_nanosleep(clockid_t clock, int flags, const struct timespec *wanted,
                         struct timespec *left);
void write_usage(struct rusage *to, uint64_t cpu_nanoseconds);
long sys_getrusage(int who, struct rusage *result);
long sys_times(struct tms *result);

// children.c

typedef struct {
  cap_id handle;
  int pid;
  uint8_t stop_signal;
  bool stop_reported;
  bool continued;
} child;

typedef struct {
  int pid, parent_pid;
  ProcessState state;
  uint64_t cpu_nanoseconds;
} report;

extern child children[MAX_CHILDREN];
extern unsigned child_count;
extern uint64_t children_cpu_nanoseconds;
report inspect_self(void);
long sys_fork(void);
long sys_clone(frame *registers, long flags, void *stack, int *parent_id, uint32_t *clear,
               long tls);
long sys_wait4(int pid, int *status, int options, struct rusage *usage);
long sys_kill(int pid, int signal);
_Noreturn void end_process(int code);
_Noreturn void die_of(int signal);

// exec.c and handover.c

#define HANDOVER_NAME "CAPVM_LIBC="
#define HANDOVER_BYTES (256 * 1024)
long sys_execve(const char *path, const char *const *args, const char *const *environment);
void handover_write(char to[HANDOVER_BYTES], const char *executable);
bool handover_read(const char *text);

// signals.c

typedef enum { TERMINATE, IGNORE, STOP } default_action;

typedef struct {
  void (*handler)(int);
  unsigned long flags;
  void (*restorer)(void);
  signal_set mask;
} signal_action;

extern signal_action signal_actions[_NSIG];
extern _Atomic signal_set process_signals;  // Pending, for any thread.
default_action default_action_of(int signal);
bool has_signal(const thread *target);
bool signals_allow_restart(void);
void deliver_signals(frame *registers);
long signal_process(int signal);
long sys_tkill(int id, int signal);
long sys_sigaction(int signal, const signal_action *action, signal_action *old);
long sys_sigprocmask(int how, const signal_set *set, signal_set *old);
long sys_sigpending(signal_set *result);
long sys_sigsuspend(frame *registers, const signal_set *mask);
long sys_sigtimedwait(const signal_set *set, siginfo_t *info, const struct timespec *timeout);
long sys_sigreturn(frame *registers);

// system.c

long sys_uname(struct utsname *result);
long sys_prlimit(int pid, int resource, const struct rlimit *wanted, struct rlimit *old);
long sys_sched_getaffinity(size_t size, uint64_t *mask);
long sys_set_id(unsigned id);

#endif
