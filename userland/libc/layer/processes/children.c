#include "processes/children.h"

#include <sys/wait.h>

#include "base/heap.h"
#include "base/lock.h"
#include "base/user.h"
#include "files/descriptors.h"
#include "waiting/clock.h"

#define STATUS_STOPPED 0x7f
#define STATUS_CONTINUED 0xffff
#define THREAD_OPTIONS (__WALL | __WNOTHREAD)

child *children;
static alert orphan_alert;

static bool has_ended(const child *target) { return !target->handle; }

child *children_find(int pid) {
  child *at = children;
  while (at && at->pid != pid) at = at->next;
  return at;
}

void children_forget(void) {
  while (children) {
    child *gone = children;
    children = gone->next;
    HEAP_FREE(gone);
  }
  orphan_alert.owner = NULL;
}

static signal_info info_of(const child *target) {
  return (signal_info){.signal = SIGCHLD,
                       .code = target->news,
                       .pid = target->pid,
                       .user = USER_ID,
                       .status = target->status,
                       .user_ticks = (long)(target->usage.cpu_nanoseconds / TICK_NANOSECONDS)};
}

static void reap(child *gone) {
  child **link = &children;
  while (*link != gone) link = &(*link)->next;
  *link = gone->next;
  member *place = family_find(gone->pid);
  if (place) family_dismiss(place);
  HEAP_FREE(gone);
}

static void child_changed(child *changed, int news, int signal) {
  if (has_ended(changed)) return;
  changed->news = news;
  changed->status = signal;
  signal_info info = info_of(changed);
  if (!(signal_actions[SIGCHLD].flags & SA_NOCLDSTOP)) signal_post(NULL, &info);
  wake_listeners();
}

static member *heir_of(const member *ended) {
  member *heir = family_find(ended->parent);
  for (int i = 0; heir && !heir->is_subreaper && i < MAX_MEMBERS; i++)
    heir = family_find(heir->parent);
  return heir;
}

// Gives the children of a process that has ended to the nearest subreaper, and tells those that
// asked.
static void bequeath_children(const member *ended) {
  int pid = ended->pid;
  const member *heir = heir_of(ended);
  FOR_EACH_MEMBER(at) {
    if (at->parent != pid) continue;
    at->parent = heir ? heir->pid : 0;
    signal_info info = {.signal = at->death_signal, .pid = pid, .user = USER_ID};
    if (at->has_ended) {
      bequeath_children(at);
      family_dismiss(at);
    } else if (info.signal && at->reads_mail) {
      family_send(at, &info);
    }
  }
}

void children_wind_up(void) {
  // The kernel hands only living children to a subreaper.
  member *heir = heir_of(family.self);
  for (const child *at = children; at && heir && heir->reads_mail; at = at->next) {
    member *zombie = has_ended(at) ? family_find(at->pid) : NULL;
    signal_info info = info_of(at);
    if (zombie && !family_send(heir, &info)) zombie->parent = heir->pid;
  }
  // A child that is told too early could end as this process's, and so be lost to the subreaper.
  // That is why the parent does this, once the kernel has.
  const member *parent = family_find(family.self->parent);
  if (!parent || !parent->reads_mail) bequeath_children(family.self);
}

static void report_ending(child *ended) {
  member *place = family_find(ended->pid);
  if (place) {
    place->has_ended = true;
    place->holds_parent = false;
    bequeath_children(place);
  }
  const signal_action *action = &signal_actions[SIGCHLD];
  signal_info info = info_of(ended);
  if (action->handler != SIG_IGN) signal_post(NULL, &info);
  if (action->handler == SIG_IGN || action->flags & SA_NOCLDWAIT) reap(ended);
  wake_listeners();
}

static void note_ending(child *ended, cap_ending ending) {
  int signal = ending.code >> SIGNAL_SHIFT;
  if (ending.kind != ExitRecord_EXITED) {
    signal =
        ending.kind == ExitRecord_KILLED && ending.code ? ending.code : ending.shell_status - 128;
    // It had no chance to, and the files that it shared with us are still open.
    descriptors_unlock(ended->pid);
  } else if (!is_signal(signal) || ending.shell_status != 128 + signal) {
    signal = 0;
  }
  ended->news = signal ? CLD_KILLED : CLD_EXITED;
  ended->status = signal ? signal : ending.shell_status;
  report_ending(ended);
}

void children_hear(const signal_info *news) {
  child *known = children_find(news->pid);
  if (news->code == CLD_STOPPED || news->code == CLD_CONTINUED) {
    if (known) child_changed(known, news->code, news->status);
    return;
  }
  child *zombie = known ? NULL : HEAP_NEW(child);
  if (!zombie) return;
  zombie->pid = news->pid;
  zombie->news = news->code;
  zombie->status = news->status;
  children_add(zombie);
  report_ending(zombie);
}

static void look_at(alert *fired);

static void watch(child *target) {
  cap_call *call = alert_call(&target->alert);
  // While it is stopped, `waitStopped` would complete at once.
  if (target->is_held) return;
  ProcessHandle_waitStopped_begin(call, target->handle);
  alert_start(&target->alert, look_at);
}

static void look_at(alert *fired) {
  child *target = (child *)fired;
  target->usage = inspect_child(target->handle);
  ProcessState state = target->usage.state;
  if (state == ProcessState_ZOMBIE || state == ProcessState_DEAD) {
    cap_ending ending = {.kind = ExitRecord_KILLED, .code = SIGKILL};
    cap_wait(target->handle, &ending);
    cap_release(target->handle);
    target->handle = 0;
    note_ending(target, ending);
    return;
  }
  if (state == ProcessState_STOPPED) {
    target->is_held = true;
    child_changed(target, CLD_STOPPED, target->stop_signal ? target->stop_signal : SIGSTOP);
  } else if (!alert_is_early(fired) && cap_await(&fired->call) != CAP_OK) {
    // The quota on outstanding calls is reached, so `wait` has to look by itself.
    target->is_unwatched = true;
    return;
  }
  watch(target);
}

void children_add(child *added) {
  child **link = &children;
  while (*link) link = &(*link)->next;
  *link = added;
  if (!has_ended(added)) watch(added);
}

// Watches a held child again.
static long resume_watch(child *target, cap_status status) {
  TRY(errno_of(status));
  if (!target->is_held) return 0;
  target->is_held = false;
  watch(target);
  return 0;
}

long child_hold(child *target, int signal) {
  if (!target->is_held) target->stop_signal = (uint8_t)signal;
  return errno_of(ProcessHandle_stop(target->handle));
}

long child_release(child *target) {
  if (inspect_child(target->handle).state != ProcessState_STOPPED) return 0;
  target->stop_signal = 0;
  TRY(resume_watch(target, ProcessHandle_resume(target->handle)));
  child_changed(target, CLD_CONTINUED, SIGCONT);
  return 0;
}

long child_kill(child *target, int signal) {
  return resume_watch(target, ProcessHandle_kill(target->handle, (uint8_t)signal));
}

static void adopt(alert *fired) {
  ProcessControl_waitOrphan_results results;
  cap_status status = ProcessControl_waitOrphan_await(&fired->call, &results);
  child *orphan = status == CAP_OK ? HEAP_NEW(child) : NULL;
  if (orphan) {
    orphan->pid = (int)ProcessControl_waitOrphan_results_get_pid(results);
    children_add(orphan);
    note_ending(orphan, cap_read_ending(ProcessControl_waitOrphan_results_get_status(results)));
  }
  if (status == CAP_OK || status == CAP_CANCELLED) become_subreaper();
}

long become_subreaper(void) {
  if (orphan_alert.owner) return 0;
  TRY(errno_of(ProcessControl_becomeSubreaper(caps.control)));
  family.self->is_subreaper = true;
  ProcessControl_waitOrphan_begin(alert_call(&orphan_alert), caps.control);
  alert_start(&orphan_alert, adopt);
  return 0;
}

// Which children a wait is for: one, those of a group, or with both zero, all.
typedef struct {
  int pid, group;
} choice;

static bool is_chosen(choice wanted, int pid) {
  const member *place = wanted.group ? family_find(pid) : NULL;
  return wanted.group ? place && place->group == wanted.group : !wanted.pid || wanted.pid == pid;
}

static int option_for(int news) {
  return news == CLD_STOPPED ? WSTOPPED : news == CLD_CONTINUED ? WCONTINUED : news ? WEXITED : 0;
}

// Gives the pid of a child with news, zero if none has any, or ECHILD if none is chosen.
static long take_news(choice wanted, int options, signal_info *info, report *usage) {
  LOCKED;
  long result = -ECHILD;
  for (child *at = children; at; at = at->next) {
    if (!is_chosen(wanted, at->pid) || (has_ended(at) && !(options & WEXITED))) continue;
    result = 0;
    if (at->is_unwatched) {
      at->is_unwatched = false;
      this_thread()->must_poll = true;
      watch(at);
    }
    if (!(options & option_for(at->news))) continue;
    *info = info_of(at);
    *usage = at->usage;
    if (options & WNOWAIT) return info->pid;
    at->news = 0;
    if (has_ended(at)) {
      process.children_cpu_nanoseconds += usage->cpu_nanoseconds;
      reap(at);
    }
    return info->pid;
  }
  // A subreaper also waits for the orphans that it has adopted.
  FOR_EACH_MEMBER(at) {
    if (result && family.self->is_subreaper && at->parent == process.pid &&
        is_chosen(wanted, at->pid))
      result = 0;
  }
  return result;
}

static long wait_for_news(choice wanted, int options, signal_info *info, struct rusage *usage) {
  listen_for_changes();
  for (;;) {
    report used;
    long pid = take_news(wanted, options, info, &used);
    if (pid > 0 && usage) TRY(put_user_usage(usage, &used));
    if (pid || options & WNOHANG) return pid;
    TRY(wait_until(NO_DEADLINE));
  }
}

long sys_wait4(int pid, int *status, int options, struct rusage *usage) {
  if (options & ~(WNOHANG | WUNTRACED | WCONTINUED | THREAD_OPTIONS)) return -EINVAL;
  if (pid == INT_MIN) return -ESRCH;
  choice wanted = {MAX(pid, 0), pid < -1 ? -pid : pid ? 0 : family.self->group};
  signal_info info;
  long found = wait_for_news(wanted, options | WEXITED, &info, usage);
  if (found <= 0) return found;
  int code = info.code == CLD_EXITED    ? info.status << 8
             : info.code == CLD_KILLED  ? info.status
             : info.code == CLD_STOPPED ? info.status << 8 | STATUS_STOPPED
                                        : STATUS_CONTINUED;
  TRY(PUT_USER_IF_WANTED(status, &code));
  return found;
}

long sys_waitid(int type, int id, siginfo_t *result, int options, struct rusage *usage) {
  enum { KINDS_OF_NEWS = WEXITED | WSTOPPED | WCONTINUED };
  if (options & ~(KINDS_OF_NEWS | WNOHANG | WNOWAIT | THREAD_OPTIONS) || !(options & KINDS_OF_NEWS))
    return -EINVAL;
  if (type == P_PID ? id <= 0 : type == P_PGID ? id < 0 : type != P_ALL) return -EINVAL;
  choice wanted = {type == P_PID ? id : 0, type != P_PGID ? 0 : id ? id : family.self->group};
  signal_info info = {0};
  TRY(wait_for_news(wanted, options, &info, usage));
  return result ? put_user_info(result, &info) : 0;
}
