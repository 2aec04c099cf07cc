// The process's children, and waiting for them. A pid gives no authority: only a handle does.
#ifndef LAYER_CHILDREN_H
#define LAYER_CHILDREN_H

#include "signals/family.h"
#include "waiting/alerts.h"

// An exit code above the low 8 bits tells a parent with this layer which signal was the cause.
#define SIGNAL_SHIFT 8

typedef struct child {
  alert alert;  // Fires when it ends, or the kernel stops it.
  struct child *next;
  int pid;
  cap_id handle;        // Zero once it has ended.
  int news;             // A CLD_ constant if `wait` has something to report.
  int status;           // The exit code or the signal that goes with that.
  bool is_held;         // Stopped by the kernel, which is how one that reads no mail stops.
  bool is_unwatched;    // The kernel had no room for its alert.
  uint8_t stop_signal;  // The signal that it was stopped for.
  report usage;
} child;

extern child *children;  // Oldest first.

// The caller of each of these holds the lock.

// Takes over a record from HEAP_NEW, and starts to watch the child if it lives.
void children_add(child *added);
child *children_find(int pid);
void children_forget(void);

// Takes a SIGCHLD from the family: a child has stopped or continued, or a zombie is handed on.
void children_hear(const signal_info *news);

long child_hold(child *target, int signal);
long child_release(child *target);
long child_kill(child *target, int signal);

// For a process that is about to end.
void children_wind_up(void);

long become_subreaper(void);

long sys_wait4(int pid, int *status, int options, struct rusage *usage);
long sys_waitid(int type, int id, siginfo_t *info, int options, struct rusage *usage);

#endif
