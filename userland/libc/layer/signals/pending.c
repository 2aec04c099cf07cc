#include "signals/pending.h"

#include "base/errors.h"
#include "base/heap.h"
#include "base/lock.h"
#include "base/user.h"
#include "waiting/wait.h"

#define STOP_SIGNALS \
  (SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU))
#define FAULT_SIGNALS                                                                    \
  (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGBUS) | SIGNAL_BIT(SIGILL) | SIGNAL_BIT(SIGTRAP) | \
   SIGNAL_BIT(SIGFPE))

// The details of a pending signal. One that found no memory for them is only a bit in its set.
typedef struct entry {
  struct entry *next;
  const thread *target;
  signal_info info;
} entry;

signal_action signal_actions[SIGNAL_COUNT + 1];
uint64_t signals_posted;
static entry *entries;  // Oldest first.
static unsigned entry_count;

// The last signal of each timer, by its id. Few programs have more timers than this.
static signal_info timer_signals[64];
#define LAST_OF(timer) timer_signals[(unsigned)(timer) % 64]

default_action default_action_of(int signal) {
  if (signal == SIGCHLD || signal == SIGCONT || signal == SIGURG || signal == SIGWINCH) {
    return IGNORE;
  }
  return SIGNAL_BIT(signal) & STOP_SIGNALS ? STOP : TERMINATE;
}

bool is_ignored(int signal) {
  void (*handler)(int) = signal_actions[signal].handler;
  return handler == SIG_IGN || (handler == SIG_DFL && default_action_of(signal) == IGNORE);
}

signal_info info_from_self(int signal, int code) {
  return (signal_info){.signal = signal, .code = code, .pid = process.pid, .user = USER_ID};
}

long put_user_info(siginfo_t *to, const signal_info *info) {
  uint8_t whole[SIGINFO_BYTES] = {0};
  memcpy(whole, info, sizeof *info);
  return copy_user(to, whole, sizeof whole);
}

static void drop(entry **link) {
  entry *dropped = *link;
  *link = dropped->next;
  entry_count--;
  HEAP_FREE(dropped);
}

static entry **link_to(entry **link, const thread *target, int signal) {
  while (*link && ((*link)->target != target || (*link)->info.signal != signal)) {
    link = &(*link)->next;
  }
  return link;
}

static bool accepts(const thread *target, signal_set set) {
  return (~target->blocked | target->awaited) & set;
}

// As on Linux, the first thread is preferred.
static thread *taker_of(signal_set set) {
  thread *taker = process.threads;
  while (taker && !accepts(taker, set)) taker = taker->next;
  return taker;
}

static long enqueue(thread *target, const signal_info *info) {
  entry **link = &entries;
  for (; *(link = link_to(link, target, info->signal)); link = &(*link)->next) {
    signal_info *earlier = &(*link)->info;
    if (info->code == SI_TIMER && earlier->code == SI_TIMER && earlier->timer == info->timer) {
      earlier->overrun = (int)MIN(INT_MAX, 1l + earlier->overrun + info->overrun);
      return 0;
    }
    if (info->signal < FIRST_QUEUED_SIGNAL) return 0;
  }
  bool must_queue = info->signal >= FIRST_QUEUED_SIGNAL && info->code != SI_USER;
  bool has_room = info->signal < FIRST_QUEUED_SIGNAL || info->code == SI_TIMER ||
                  entry_count < process.limits[RLIMIT_SIGPENDING].rlim_cur;
  if (!has_room || !(*link = HEAP_NEW(entry))) return must_queue ? -EAGAIN : 0;
  **link = (entry){.target = target, .info = *info};
  entry_count++;
  return 0;
}

long signal_post(thread *target, const signal_info *info) {
  LOCKED;
  signal_set bit = SIGNAL_BIT(info->signal);
  if (info->signal == SIGCONT) signals_discard(STOP_SIGNALS);
  if (bit & STOP_SIGNALS) signals_discard(SIGNAL_BIT(SIGCONT));
  if (is_ignored(info->signal) && !((target ? target : process.threads)->blocked & bit)) return 0;
  TRY(enqueue(target, info));
  *(target ? &target->pending : &process.pending) |= bit;
  signals_posted++;
  thread *taker = target ? target : taker_of(bit);
  if (taker && accepts(taker, bit)) nudge(taker);
  wake_listeners();
  return 0;
}

void signal_raise(int signal) {
  signal_info info = info_from_self(signal, SI_USER);
  signal_post(this_thread(), &info);
}

bool signal_take(signal_set set, signal_info *result) {
  thread *self = this_thread();
  if (!((self->pending | process.pending) & set)) return false;
  LOCKED;
  const thread *target = self->pending & set ? self : NULL;
  _Atomic signal_set *source = target ? &self->pending : &process.pending;
  signal_set due = *source & set;
  if (!due) return false;
  int signal = __builtin_ffsl((long)(due & FAULT_SIGNALS ? due & FAULT_SIGNALS : due));
  entry **link = link_to(&entries, target, signal);
  *result = *link ? (*link)->info : (signal_info){.signal = signal, .code = SI_USER};
  if (result->code == SI_TIMER) LAST_OF(result->timer) = *result;
  if (*link) drop(link);
  if (!*link_to(link, target, signal)) *source &= ~SIGNAL_BIT(signal);
  return true;
}

int signals_last_overrun(int timer) {
  return LAST_OF(timer).timer == timer ? LAST_OF(timer).overrun : 0;
}

void signals_discard(signal_set set) {
  LOCKED;
  process.pending &= ~set;
  for (thread *at = process.threads; at; at = at->next) at->pending &= ~set;
  for (entry **link = &entries; *link;) {
    if (SIGNAL_BIT((*link)->info.signal) & set) {
      drop(link);
    } else {
      link = &(*link)->next;
    }
  }
}

void signals_forget_thread(const thread *ended) {
  LOCKED;
  for (entry **link = &entries; *link;) {
    if ((*link)->target == ended) {
      drop(link);
    } else {
      link = &(*link)->next;
    }
  }
}

void signals_block(signal_set blocked) {
  thread *self = this_thread();
  signal_set given_up = blocked & ~self->blocked;
  self->blocked = blocked & ~UNBLOCKABLE;
  if (!(process.pending & given_up)) return;
  LOCKED;
  for (thread *at = process.threads; at; at = at->next) {
    if (accepts(at, process.pending & given_up)) nudge(at);
  }
}
