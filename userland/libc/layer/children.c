// Fork, wait and kill. A pid gives no authority: only a child's handle does.
#include <sched.h>
#include <sys/wait.h>

#include "layer.h"

// An exit code above the low 8 bits tells a parent with this layer which signal was the cause.
#define SIGNAL_SHIFT 8
#define STATUS_STOPPED 0x7f
#define STATUS_CONTINUED 0xffff
#define THREAD_FLAGS (CLONE_VM | CLONE_THREAD | CLONE_SIGHAND | CLONE_FILES | CLONE_SETTLS)

child children[MAX_CHILDREN];
unsigned child_count;
uint64_t children_cpu_nanoseconds;

static report report_of(ProcessReport from) {
  return (report){(int)ProcessReport_get_pid(from), (int)ProcessReport_get_parentPid(from),
                  ProcessReport_get_state(from), ProcessReport_get_cpuNanoseconds(from)};
}

report inspect_self(void) {
  CAP_CALL(call, 0, 0);
  ProcessControl_inspect_begin(&call, caps.control);
  ProcessControl_inspect_results results;
  ProcessControl_inspect_await(&call, &results);
  return report_of(ProcessControl_inspect_results_get_report(results));
}

static long inspect_child(const child *target, report *result) {
  CAP_CALL(call, 0, 0);
  ProcessHandle_inspect_begin(&call, target->handle);
  ProcessHandle_inspect_results results;
  TRY(errno_of(ProcessHandle_inspect_await(&call, &results)));
  *result = report_of(ProcessHandle_inspect_results_get_report(results));
  return 0;
}

void end_process(int code) {
  if (process.has_locked_files) unlock_all_files(process.pid);
  cap_exit(code);
}

struct crash_record crash_record = {
    .output = &stdout, .output_kind = &descriptors[STDOUT_FILENO].kind, .console = &caps.console};

void die_of(int signal) {
  crash_record.fatal_signal = (uint64_t)signal;
  end_process((128 + signal) | (process.has_libc_parent ? signal << SIGNAL_SHIFT : 0));
}

static void become_child(void) {
  thread *self = this_thread();
  self->id = process.pid = inspect_self().pid;
  self->next = NULL;
  self->pending = process_signals = 0;
  process.threads = self;
  process.has_libc_parent = true;
  process.has_locked_files = false;
  child_count = 0;
  children_cpu_nanoseconds = 0;
  watcher_init(self->watcher);  // The ring is fresh, so nothing is pending.
}

// The lock is held throughout, so that the child's copy of every table is whole.
long sys_fork(void) {
  lock_process();
  cap_child made = {0};
  cap_status status = child_count < MAX_CHILDREN ? cap_fork(caps.spawner, &made) : CAP_OVERLOADED;
  if (made.pid) {
    children[child_count++] = (child){.handle = made.handle, .pid = (int)made.pid};
  } else if (status == CAP_OK) {
    become_child();
  }
  unlock_process();
  TRY(status == CAP_OVERLOADED ? -EAGAIN : errno_of(status));
  return made.pid;
}

long sys_clone(frame *registers, long flags, void *stack, int *parent_id, uint32_t *clear,
               long tls) {
  if ((flags & THREAD_FLAGS) == THREAD_FLAGS) {
    return start_thread(registers, stack, flags & CLONE_PARENT_SETTID ? parent_id : NULL,
                        flags & CLONE_CHILD_CLEARTID ? clear : NULL, tls);
  }
  // The second is `posix_spawn`, which hears from its child through a pipe, so a copy will do.
  if (flags != SIGCHLD && flags != (CLONE_VM | CLONE_VFORK | SIGCHLD)) return -ENOSYS;
  long pid = sys_fork();
  if (pid == 0 && stack) registers->rsp = (uintptr_t)stack;
  return pid;
}

static int wait_status_of(cap_ending ending) {
  if (ending.kind == ExitRecord_KILLED && ending.code) return ending.code;
  if (ending.kind != ExitRecord_EXITED) return ending.shell_status - 128;
  int signal = ending.code >> SIGNAL_SHIFT;
  bool signalled = signal > 0 && signal < _NSIG && ending.shell_status == 128 + signal;
  return signalled ? signal : ending.shell_status << 8;
}

typedef struct {
  int status;
  uint64_t cpu_nanoseconds;
} news;

// Returns the child's pid if there is news of it. Otherwise it returns zero, and watches it.
static long ask(child *target, int options, news *result) {
  int pid = target->pid;
  report state;
  TRY(inspect_child(target, &state));
  result->cpu_nanoseconds = state.cpu_nanoseconds;
  if (state.state == ProcessState_ZOMBIE || state.state == ProcessState_DEAD) {
    cap_ending ending;
    TRY(errno_of(cap_wait(target->handle, &ending)));
    cap_release(target->handle);
    // It had no chance to, and the files that it shared with us are still open.
    if (ending.kind != ExitRecord_EXITED) unlock_all_files(pid);
    memmove(target, target + 1, (size_t)(&children[--child_count] - target) * sizeof *target);
    children_cpu_nanoseconds += state.cpu_nanoseconds;
    result->status = wait_status_of(ending);
    return pid;
  }
  bool stopped = state.state == ProcessState_STOPPED;
  if (options & WUNTRACED && stopped && !target->stop_reported) {
    target->stop_reported = true;
    result->status = (target->stop_signal ? target->stop_signal : SIGSTOP) << 8 | STATUS_STOPPED;
    return pid;
  }
  if (options & WCONTINUED && !stopped && target->continued) {
    target->continued = false;
    result->status = STATUS_CONTINUED;
    return pid;
  }
  if (!(options & WNOHANG)) {
    watch_add(target->handle, ProcessHandle_ID,
              stopped ? HANDLE_WAIT_METHOD : HANDLE_WAIT_STOPPED_METHOD);
  }
  return 0;
}

static long ask_all(int pid, int options, news *result) {
  long answer = -ECHILD;
  for (child *at = children; at < children + child_count; at++) {
    if (pid != -1 && pid != 0 && pid != at->pid) continue;
    if ((answer = ask(at, options, result))) break;
  }
  return answer;
}

long sys_wait4(int pid, int *status, int options, struct rusage *usage) {
  if (options & ~(WNOHANG | WUNTRACED | WCONTINUED | __WALL)) return -EINVAL;
  for (;;) {
    news found = {0};
    watch_begin();
    lock_process();
    long answer = ask_all(pid, options, &found);
    unlock_process();
    if (answer > 0 && status) *status = found.status;
    if (answer > 0 && usage) write_usage(usage, found.cpu_nanoseconds);
    if (answer || options & WNOHANG) return answer;
    TRY(watch_wait(CAP_FOREVER));
  }
}

// The child has no say: what happens is the signal's default action.
static long signal_child(child *target, int signal) {
  if (signal == SIGCONT) {
    report state;
    TRY(inspect_child(target, &state));
    if (state.state != ProcessState_STOPPED) return 0;
    *target = (child){.handle = target->handle, .pid = target->pid, .continued = true};
    return errno_of(ProcessHandle_resume(target->handle));
  }
  if (!signal || default_action_of(signal) == IGNORE) return 0;
  if (default_action_of(signal) == TERMINATE) {
    return errno_of(ProcessHandle_kill(target->handle, (uint8_t)signal));
  }
  target->stop_signal = (uint8_t)signal;
  return errno_of(ProcessHandle_stop(target->handle));
}

long sys_kill(int pid, int signal) {
  if (signal < 0 || signal >= _NSIG) return -EINVAL;
  if (pid == process.pid) return signal_process(signal);
  if (pid <= 0) return -ENOSYS;  // There are no process groups.
  long result = -ESRCH;
  lock_process();
  for (child *at = children; at < children + child_count; at++) {
    if (at->pid == pid) result = signal_child(at, signal);
  }
  unlock_process();
  return result == -ESRCH && pid == inspect_self().parent_pid ? -EPERM : result;
}
