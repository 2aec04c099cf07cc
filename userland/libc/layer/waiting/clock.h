// Clocks and sleep, all in virtual time.
#ifndef LAYER_CLOCK_H
#define LAYER_CLOCK_H

#include <sys/time.h>
#include <sys/times.h>
#include <time.h>

#include "base/process.h"

#define NANOSECONDS 1000000000
#define TICK_NANOSECONDS 10000000

typedef enum { NO_CLOCK, CALENDAR, SINCE_BOOT, CPU_TIME } clock_kind;

clock_kind clock_kind_of(clockid_t clock);

// What a clock reads, in nanoseconds. It needs no Timer, so it is for time-outs alone.
uint64_t clock_reading(clock_kind kind);

long to_nanoseconds(struct timespec time, uint64_t *result);
long timeval_to_nanoseconds(struct timeval time, uint64_t *result);
long get_user_duration(const struct timespec *time, uint64_t *result);  // Null is CAP_FOREVER.
struct timespec to_timespec(uint64_t nanoseconds);
struct timeval to_timeval(uint64_t nanoseconds);
struct timespec to_calendar(int64_t since_boot);
int64_t from_calendar(struct timespec time);

long now(uint64_t *since_boot);
long put_user_usage(struct rusage *to, const report *of);

long sys_clock_gettime(clockid_t clock, struct timespec *result);
long sys_clock_getres(clockid_t clock, struct timespec *result);
long sys_gettimeofday(struct timeval *result, struct timezone *zone);
long sys_time(time_t *result);
long sys_clock_nanosleep(clockid_t clock, int flags, const struct timespec *wanted,
                         struct timespec *left);
long sys_sched_yield(void);
long sys_getrusage(int who, struct rusage *result);
long sys_times(struct tms *result);

#endif
