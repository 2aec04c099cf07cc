// Makes syscalls with boundary values and bad pointers. The layer must refuse them, and go on.
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include "check.h"

#define CALLS 20000
#define LAST_SYSCALL 450
#define SCRATCH_BYTES 8192
#define COUNT(array) (sizeof(array) / sizeof *(array))

// These would end the program as asked, take its memory, or keep the timer from ending a wait.
static const short left_out[] = {SYS_exit,
                                 SYS_exit_group,
                                 SYS_fork,
                                 SYS_vfork,
                                 SYS_clone,
                                 SYS_rt_sigreturn,
                                 SYS_arch_prctl,
                                 SYS_mmap,
                                 SYS_munmap,
                                 SYS_mprotect,
                                 SYS_mremap,
                                 SYS_kill,
                                 SYS_tkill,
                                 SYS_tgkill,
                                 SYS_rt_sigqueueinfo,
                                 SYS_rt_tgsigqueueinfo,
                                 SYS_rt_sigaction,
                                 SYS_rt_sigprocmask,
                                 SYS_rt_sigsuspend,
                                 SYS_ppoll,
                                 SYS_pselect6,
                                 SYS_epoll_pwait,
                                 SYS_epoll_pwait2,
                                 SYS_futex,
                                 SYS_setitimer,
                                 SYS_alarm,
                                 SYS_timer_settime,
                                 SYS_setrlimit,
                                 SYS_prlimit64};

static const char *const paths[] = {"",
                                    ".",
                                    "/",
                                    "a",
                                    "a/b",
                                    "/tmp",
                                    "/dev/null",
                                    "/dev/fd/4",
                                    "/dev/urandom",
                                    "/proc/self",
                                    "/proc/self/fd/",
                                    "/proc/self/maps"};
static const long boundaries[] = {-1,        -100,      64,        4096,     65536,
                                  INT32_MAX, INT32_MIN, INT64_MAX, INT64_MIN};

static uint64_t state = 1;

static unsigned below(unsigned limit) {
  state = state * 6364136223846793005ul + 1442695040888963407ul;
  return (unsigned)(state >> 33) % limit;
}

// An unmapped page follows the scratch memory.
static long any_value(char *scratch) {
  switch (below(8)) {
    case 0:
      return boundaries[below(COUNT(boundaries))];
    case 1:
      return (long)paths[below(COUNT(paths))];
    case 2:
      return (long)scratch + 8 * below(32);
    case 3:
      return (long)scratch + SCRATCH_BYTES - below(16);
    case 4:
      return 0;
    default:
      return below(12);
  }
}

static bool is_left_out(long number) {
  for (size_t i = 0; i < COUNT(left_out); i++) {
    if (left_out[i] == number) return true;
  }
  return false;
}

static void ignore(int signal) { (void)signal; }

static void call_at_random(void) {
  char *scratch =
      mmap(NULL, SCRATCH_BYTES + 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  assert(!mprotect(scratch + SCRATCH_BYTES, 4096, PROT_NONE));
  for (int fd = 0; fd < 3; fd++) close(fd);
  signal(SIGPIPE, SIG_IGN);
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = ignore}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 5000}, {0, 5000}}, NULL);
  unsigned successes = 0;
  for (int i = 0; i < CALLS; i++) {
    long number = below(LAST_SYSCALL), values[6];
    ((long *)scratch)[below(48)] = any_value(scratch);
    for (int at = 0; at < 6; at++) values[at] = any_value(scratch);
    if (is_left_out(number)) continue;
    successes +=
        syscall(number, values[0], values[1], values[2], values[3], values[4], values[5]) >= 0;
  }
  exit(successes > CALLS / 50 ? 0 : 1);
}

static void the_layer_outlasts_them(void) {
  int status;
  if (!fork()) call_at_random();
  assert(wait(&status) > 0 && status == 0);
}

int main(int argc, char **argv) {
  assert(argc >= 2);
  if (argc > 2) state = strtoull(argv[2], NULL, 10);
  RUN_CASE(the_layer_outlasts_them)
  return 2;
}
