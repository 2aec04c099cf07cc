// Clocks and sleep, all in virtual time.
#include "layer.h"

// Every run boots at 2025-01-01 00:00:00 UTC.
#define BOOT_SECONDS 1735689600
#define TICK_NANOSECONDS 10000000
#define MOST_SECONDS (INT64_MAX / NANOSECONDS - 1)

typedef enum { NO_CLOCK, CALENDAR, SINCE_BOOT, CPU } clock_kind;

static clock_kind kind_of(clockid_t clock) {
  switch (clock) {
    case CLOCK_REALTIME:
    case CLOCK_REALTIME_COARSE:
    case CLOCK_TAI:
      return CALENDAR;
    case CLOCK_MONOTONIC:
    case CLOCK_MONOTONIC_COARSE:
    case CLOCK_MONOTONIC_RAW:
    case CLOCK_BOOTTIME:
      return SINCE_BOOT;
    case CLOCK_PROCESS_CPUTIME_ID:
    case CLOCK_THREAD_CPUTIME_ID:
      return CPU;
    default:
      return NO_CLOCK;
  }
}

long to_nanoseconds(const struct timespec *time, uint64_t *result) {
  *result = CAP_FOREVER;
  if (!time) return 0;
  if (time->tv_sec < 0 || time->tv_nsec < 0 || time->tv_nsec >= NANOSECONDS) return -EINVAL;
  *result = (uint64_t)(MIN(time->tv_sec, MOST_SECONDS) * NANOSECONDS + time->tv_nsec);
  return 0;
}

static struct timespec to_timespec(uint64_t nanoseconds) {
  return (struct timespec){(time_t)(nanoseconds / NANOSECONDS), (long)(nanoseconds % NANOSECONDS)};
}

struct timespec to_calendar(int64_t since_boot) {
  long fraction = (since_boot % NANOSECONDS + NANOSECONDS) % NANOSECONDS;
  time_t seconds = since_boot / NANOSECONDS - (since_boot % NANOSECONDS < 0);
  return (struct timespec){BOOT_SECONDS + seconds, fraction};
}

int64_t from_calendar(struct timespec time) {
  time_t seconds = MAX(BOOT_SECONDS - MOST_SECONDS, MIN(time.tv_sec, MOST_SECONDS));
  return (seconds - BOOT_SECONDS) * NANOSECONDS + time.tv_nsec;
}

long now(uint64_t *since_boot) { return errno_of(Timer_now(caps.timer, since_boot)); }

long sys_clock_gettime(clockid_t clock, struct timespec *result) {
  clock_kind kind = kind_of(clock);
  if (!kind) return -EINVAL;
  TRY(check_pointer(result));
  uint64_t time;
  if (kind == CPU) {
    time = inspect_self().cpu_nanoseconds;
  } else {
    TRY(now(&time));
  }
  *result = kind == CALENDAR ? to_calendar((int64_t)time) : to_timespec(time);
  return 0;
}

long sys_clock_getres(clockid_t clock, struct timespec *result) {
  if (!kind_of(clock)) return -EINVAL;
  if (result) *result = to_timespec(1);
  return 0;
}

long sleep_for(uint64_t nanoseconds) {
  if (is_only_thread() || !nanoseconds) return errno_of(Timer_sleep(caps.timer, nanoseconds));
  // Another thread may send a signal, and only a park can be cut short.
  uint64_t start, time;
  TRY(now(&start));
  for (time = start; time - start < nanoseconds;) {
    const uint32_t unchanging = 0;
    long result = park(&unchanging, 0, nanoseconds - (time - start));
    if (result) return result == -ETIMEDOUT ? 0 : result;
    TRY(now(&time));
  }
  return 0;
}

long sys_clock_nanosleep(clockid_t clock, int flags, const struct timespec *wanted,
                         struct timespec *left) {
  clock_kind kind = kind_of(clock);
  if (kind != CALENDAR && kind != SINCE_BOOT) return -EINVAL;
  TRY(check_pointer(wanted));
  uint64_t length, start, end;
  TRY(to_nanoseconds(wanted, &length));
  TRY(now(&start));
  if (flags & TIMER_ABSTIME) {
    uint64_t reading = start + (kind == CALENDAR ? (uint64_t)BOOT_SECONDS * NANOSECONDS : 0);
    return sleep_for(length - MIN(length, reading));
  }
  long result = sleep_for(length);
  if (result == -EINTR && left && !now(&end))
    *left = to_timespec(length - MIN(length, end - start));
  return result;
}

// musl's struct has spare room at its end, which a caller need not have.
void write_usage(struct rusage *to, uint64_t cpu_nanoseconds) {
  struct timespec time = to_timespec(cpu_nanoseconds);
  memset(to, 0, offsetof(struct rusage, __reserved));
  to->ru_utime = (struct timeval){time.tv_sec, time.tv_nsec / 1000};
}

long sys_getrusage(int who, struct rusage *result) {
  if (who < RUSAGE_CHILDREN || who > RUSAGE_THREAD) return -EINVAL;
  TRY(check_pointer(result));
  write_usage(result,
              who == RUSAGE_CHILDREN ? children_cpu_nanoseconds : inspect_self().cpu_nanoseconds);
  return 0;
}

long sys_times(struct tms *result) {
  uint64_t time;
  TRY(now(&time));
  if (result) {
    *result = (struct tms){.tms_utime = inspect_self().cpu_nanoseconds / TICK_NANOSECONDS,
                           .tms_cutime = children_cpu_nanoseconds / TICK_NANOSECONDS};
  }
  return (long)(time / TICK_NANOSECONDS);
}
