#include "signals/timers.h"

#include "base/errors.h"
#include "base/heap.h"
#include "base/lock.h"
#include "base/user.h"
#include "signals/pending.h"
#include "waiting/alerts.h"
#include "waiting/clock.h"

#define MAX_TIMERS 4096

// An idle process uses no CPU time, so a timer on that is looked at no more often than this.
#define CPU_CHECK_NANOSECONDS 1000000

typedef struct timer {
  struct timer *next;
  clock_kind clock;
  uint64_t expiry;  // On its clock. Zero while it is stopped.
  uint64_t period;
  signal_info info;  // With no signal, it only counts.
  int thread;        // Zero for the process.
} timer;

// The three of `setitimer` come first, and have Linux's numbers.
enum { CPU_LIMIT = ITIMER_PROF + 1, FIXED_TIMERS };

static timer fixed[FIXED_TIMERS];
static timer *created;
static int created_count, next_id;

// The alert that fires first. Others that are still pending are spent, and only free themselves.
static alert *next_alert;
static uint64_t next_alert_time;

static void ring(alert *fired);

// Sends the signal if it is due, and returns how long nothing more can happen.
static uint64_t advance(timer *self) {
  if (!self->expiry) return CAP_FOREVER;
  uint64_t time = clock_reading(self->clock);
  if (time >= self->expiry) {
    uint64_t missed = self->period ? (time - self->expiry) / self->period : 0;
    self->expiry = self->period ? self->expiry + (missed + 1) * self->period : 0;
    if (self->info.code == SI_TIMER) self->info.overrun = (int)MIN(missed, INT_MAX);
    signal_info info = self->info;
    if (self == &fixed[CPU_LIMIT] && time / NANOSECONDS >= process.limits[RLIMIT_CPU].rlim_max) {
      info.signal = SIGKILL;
    }
    thread *target = find_thread(self->thread);
    if (info.signal && (target || !self->thread)) signal_post(target, &info);
    if (!self->expiry) return CAP_FOREVER;
  }
  return MAX(self->expiry - time, self->clock == CPU_TIME ? CPU_CHECK_NANOSECONDS : 0);
}

static void reschedule(void) {
  uint64_t soonest = CAP_FOREVER;
  for (timer *at = fixed; at < fixed + FIXED_TIMERS; at++) {
    uint64_t delay = advance(at);
    soonest = MIN(soonest, delay);
  }
  for (timer *at = created; at; at = at->next) {
    uint64_t delay = advance(at);
    soonest = MIN(soonest, delay);
  }
  if (next_alert && soonest != CAP_FOREVER && next_alert_time <= ticks() + soonest) return;
  if (next_alert && next_alert->owner != this_thread() && soonest == CAP_FOREVER) return;
  if (next_alert) alert_cancel(next_alert);
  next_alert = soonest == CAP_FOREVER ? NULL : HEAP_NEW(alert);
  if (!next_alert) return;
  next_alert_time = ticks() + soonest;
  alert_after(next_alert, soonest, ring);
}

static void ring(alert *fired) {
  bool is_spent = fired != next_alert;
  HEAP_FREE(fired);
  if (is_spent) return;
  next_alert = NULL;
  reschedule();
}

static uint64_t time_left(const timer *self) {
  if (!self->expiry) return 0;
  uint64_t time = clock_reading(self->clock);
  if (time < self->expiry) return self->expiry - time;
  return self->period ? self->period - (time - self->expiry) % self->period : 1;
}

static void set(timer *self, uint64_t expiry, uint64_t period) {
  self->expiry = expiry;
  self->period = expiry ? period : 0;
  reschedule();
}

void timers_forget(void) {
  memset(fixed, 0, sizeof fixed);
  while (created) {
    timer *gone = created;
    created = gone->next;
    HEAP_FREE(gone);
  }
  created_count = next_id = 0;
  next_alert = NULL;
  timers_limit_cpu();
}

static timer *fixed_timer(int which) {
  static const uint8_t signals[] = {SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU};
  fixed[which].clock = which == ITIMER_REAL ? SINCE_BOOT : CPU_TIME;
  fixed[which].info = (signal_info){.signal = signals[which], .code = SI_KERNEL};
  return &fixed[which];
}

void timers_limit_cpu(void) {
  LOCKED;
  rlim_t seconds = process.limits[RLIMIT_CPU].rlim_cur;
  set(fixed_timer(CPU_LIMIT), seconds > INT_MAX ? 0 : MAX(1, seconds * NANOSECONDS), NANOSECONDS);
}

long sys_getitimer(int which, struct itimerval *result) {
  if (which < ITIMER_REAL || which > ITIMER_PROF) return -EINVAL;
  LOCKED;
  uint64_t left = time_left(&fixed[which]);
  struct itimerval value = {to_timeval(fixed[which].period),
                            to_timeval(left ? MAX(left, 1000) : 0)};
  return PUT_USER(result, &value);
}

long sys_setitimer(int which, const struct itimerval *wanted, struct itimerval *old) {
  struct itimerval value = {0}, previous;
  uint64_t delay, period;
  if (wanted) TRY(GET_USER(&value, wanted));
  TRY(timeval_to_nanoseconds(value.it_value, &delay));
  TRY(timeval_to_nanoseconds(value.it_interval, &period));
  if (delay) NEED(caps.timer, "Timer");
  LOCKED;
  TRY(sys_getitimer(which, &previous));
  timer *self = fixed_timer(which);
  set(self, delay ? clock_reading(self->clock) + delay : 0, period);
  return PUT_USER_IF_WANTED(old, &previous);
}

long sys_alarm(unsigned seconds) {
  struct itimerval old;
  TRY(sys_setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_sec = seconds}, &old));
  struct timeval left = old.it_value;
  return left.tv_sec + (left.tv_usec >= 500000 || (!left.tv_sec && left.tv_usec));
}

static timer **link_to(int id) {
  timer **link = &created;
  while (*link && (*link)->info.timer != id) link = &(*link)->next;
  return link;
}

long sys_timer_create(clockid_t clock, const struct sigevent *event, int *id) {
  if (!clock_kind_of(clock)) return -EINVAL;
  NEED(caps.timer, "Timer");
  LOCKED;
  struct {
    uint64_t value;
    int signal, notify, thread;
  } wanted = {(uint64_t)next_id, SIGALRM, SIGEV_SIGNAL, 0};
  if (event) TRY(GET_USER(&wanted, event));
  bool is_for_thread = wanted.notify == SIGEV_THREAD_ID, is_silent = wanted.notify == SIGEV_NONE;
  if (is_for_thread ? !find_thread(wanted.thread) : (unsigned)wanted.notify > SIGEV_THREAD) {
    return -EINVAL;
  }
  if (!is_silent && !is_signal(wanted.signal)) return -EINVAL;
  TRY(PUT_USER(id, &next_id));
  timer *self = created_count < MAX_TIMERS ? HEAP_NEW(timer) : NULL;
  if (!self) return -EAGAIN;
  *self = (timer){.next = created,
                  .clock = clock_kind_of(clock),
                  .info = {.signal = is_silent ? 0 : wanted.signal,
                           .code = SI_TIMER,
                           .timer = next_id,
                           .value = wanted.value},
                  .thread = is_for_thread ? wanted.thread : 0};
  created = self;
  created_count++;
  next_id = (int)((next_id + 1u) & INT_MAX);
  return 0;
}

long sys_timer_gettime(int id, struct itimerspec *result) {
  LOCKED;
  const timer *self = *link_to(id);
  if (!self) return -EINVAL;
  struct itimerspec value = {to_timespec(self->period), to_timespec(time_left(self))};
  return PUT_USER(result, &value);
}

long sys_timer_settime(int id, int flags, const struct itimerspec *wanted, struct itimerspec *old) {
  struct itimerspec value, previous;
  uint64_t expiry, period;
  TRY(wanted ? GET_USER(&value, wanted) : -EINVAL);
  TRY(to_nanoseconds(value.it_value, &expiry));
  TRY(to_nanoseconds(value.it_interval, &period));
  LOCKED;
  TRY(sys_timer_gettime(id, &previous));
  timer *self = *link_to(id);
  if (expiry && !(flags & TIMER_ABSTIME)) expiry += clock_reading(self->clock);
  set(self, expiry, period);
  return PUT_USER_IF_WANTED(old, &previous);
}

long sys_timer_getoverrun(int id) {
  LOCKED;
  return *link_to(id) ? signals_last_overrun(id) : -EINVAL;
}

long sys_timer_delete(int id) {
  LOCKED;
  timer **link = link_to(id), *gone = *link;
  if (!gone) return -EINVAL;
  *link = gone->next;
  created_count--;
  HEAP_FREE(gone);
  reschedule();
  return 0;
}
