// Timers that send signals: `alarm`, interval timers, POSIX timers and the limit on CPU time.
#ifndef LAYER_TIMERS_H
#define LAYER_TIMERS_H

#include <signal.h>
#include <sys/time.h>
#include <time.h>

// A forked child has none.
void timers_forget(void);

// Follows a change of RLIMIT_CPU.
void timers_limit_cpu(void);

long sys_alarm(unsigned seconds);
long sys_setitimer(int which, const struct itimerval *wanted, struct itimerval *old);
long sys_getitimer(int which, struct itimerval *result);
long sys_timer_create(clockid_t clock, const struct sigevent *event, int *id);
long sys_timer_settime(int id, int flags, const struct itimerspec *wanted, struct itimerspec *old);
long sys_timer_gettime(int id, struct itimerspec *result);
long sys_timer_getoverrun(int id);
long sys_timer_delete(int id);

#endif
