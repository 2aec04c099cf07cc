// Starts the runtime in a Linux program. The layer under it has already given each thread a ring,
// and points GS at the thread's state, so all that is missing is the CapSet.
#include <sys/syscall.h>

#include "core/internal.h"
#include "layer_calls.h"

#define CANNOT_RUN_STATUS 126

static long linux_syscall(long number, long first, const void *second, size_t third) {
  long result;
  __asm__ volatile("syscall"
                   : "=a"(result)
                   : "a"(number), "D"(first), "S"(second), "d"(third)
                   : "rcx", "r11", "memory");
  return result;
}

// This is the first priority that a program may use, so its own constructors can make calls.
__attribute__((constructor(101))) static void attach(void) {
  long granted = linux_syscall(SYS_get_cap_set, RUNTIME_LAYOUT_VERSION, NULL, 0);
  if (granted < 0) {
    static const char advice[] = "This program uses capabilities. Start it with capvm run.\n";
    linux_syscall(SYS_write, 2, advice, sizeof advice - 1);
    linux_syscall(SYS_exit_group, CANNOT_RUN_STATUS, NULL, 0);
  }
  cap_runtime_start(NULL, (const cap_set *)granted);
  cap_state_is_in_gs = true;
}
