// Signals that have been sent and not yet taken, and what the program wants done with each.
#ifndef LAYER_PENDING_H
#define LAYER_PENDING_H

#include <signal.h>

#include "base/process.h"

#define SIGNAL_COUNT 64
#define SIGNAL_BIT(signal) ((signal_set)1 << ((signal)-1))
#define UNBLOCKABLE (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP))
#define FIRST_QUEUED_SIGNAL 32
#define SIGINFO_BYTES 128

// The part of Linux's `siginfo_t` that is ever used.
typedef struct {
  int signal, error, code;
  union {
    uint64_t address;
    struct {
      union {
        int pid, timer;
      };
      union {
        int user, overrun;
      };
    };
  };
  union {
    uint64_t value;
    int status;
  };
  long user_ticks, system_ticks;
} signal_info;

typedef struct {
  void (*handler)(int);
  unsigned long flags;
  void (*restorer)(void);
  signal_set mask;
} signal_action;

typedef enum { TERMINATE, IGNORE, STOP } default_action;

extern signal_action signal_actions[SIGNAL_COUNT + 1];

extern uint64_t signals_posted;

static inline bool is_signal(int number) { return number >= 1 && number <= SIGNAL_COUNT; }
static inline bool has_handler(const signal_action *action) {
  return action->handler != SIG_DFL && action->handler != SIG_IGN;
}
default_action default_action_of(int signal);
bool is_ignored(int signal);

// A signal as this process would send it.
signal_info info_from_self(int signal, int code);
long put_user_info(siginfo_t *to, const signal_info *info);

// Makes a signal pending for a thread, or for any if that is null. Gives EAGAIN past the limit.
long signal_post(thread *target, const signal_info *info);

// Raises a signal in the calling thread, as a failed write does SIGPIPE.
void signal_raise(int signal);

// Takes the calling thread's most urgent signal among those in the set.
bool signal_take(signal_set set, signal_info *result);

// How many expiries of a timer merged into its signal that was last taken.
int signals_last_overrun(int timer);

void signals_discard(signal_set set);

// Drops the signals that only this thread could have taken.
void signals_forget_thread(const thread *ended);

// Changes the calling thread's mask, and leaves what it no longer takes to another.
void signals_block(signal_set blocked);

#endif
