// What code that is built with -fstack-protector needs. Many distributions turn that on by default.
#include <capvm/print.h>
#include <stdbool.h>

// Such code reads its canary through FS, which the kernel sets only for a program with thread-local
// storage. This variable is that storage, and is linked in only with the function below.
static _Thread_local bool reporting;

_Noreturn void __stack_chk_fail(void) {
  if (!reporting) {
    reporting = true;
    cap_eprintf("stack smashing detected\n");
  }
  __builtin_trap();  // A fault, so that the report has a backtrace.
}
