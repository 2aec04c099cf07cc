#include "entry/syscalls.h"

#include <sys/syscall.h>

#include "base/errors.h"
#include "entry/delivery.h"
#include "entry/dispatch.h"
#include "processes/ending.h"
#include "processes/futex.h"
#include "signals/frames.h"
#include "signals/masks.h"
#include "waiting/wait.h"

#define SYSCALL_INSTRUCTION_BYTES 2

static const char syscall_names[][24] = {
#include "syscall-names.h"
};

static const char error_names[][16] = {
#include "error-names.h"
};

char last_refusal[128];

// Runtimes try these, and do as well without them.
static bool is_only_a_probe(uint64_t number) {
  return number == SYS_rseq || number == SYS_clone3 || number == SYS_pidfd_open ||
         number == SYS_splice || number == SYS_openat2;
}

static void note_refusal(uint64_t number, long result, const char *reason) {
  char name[32], text[sizeof last_refusal];
  bool is_known = number < sizeof syscall_names / sizeof *syscall_names && *syscall_names[number];
  cap_snprintf(name, sizeof name, "syscall %lu", number);
  const char *error = result < 0 && -result < (long)(sizeof error_names / sizeof *error_names)
                          ? error_names[-result]
                          : "done";
  cap_snprintf(text, sizeof text, "%s: %s%s%s", is_known ? syscall_names[number] : name, error,
               reason ? ", " : "", reason ? reason : "");
  ProcessControl_note(caps.control, text);
  if (result < 0 && (reason || result == -ENOSYS) && !is_only_a_probe(number))
    strcpy(last_refusal, text);
}

// Linux never restarts a call that has a time-out, nor one whose point is to wait.
static bool restarts_after(const signal_action *action, const cap_fault *registers) {
  switch (registers->rax) {
    case SYS_poll:
    case SYS_ppoll:
    case SYS_select:
    case SYS_pselect6:
    case SYS_epoll_wait:
    case SYS_epoll_pwait:
    case SYS_epoll_pwait2:
    case SYS_pause:
    case SYS_rt_sigsuspend:
    case SYS_rt_sigtimedwait:
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
      return false;
    default:
      if (registers->rax == SYS_futex && futex_always_restarts((int)registers->rsi)) return true;
      return action->flags & SA_RESTART && !this_thread()->has_deadline;
  }
}

static _Noreturn void return_from_handler(cap_fault *registers) {
  complete_syscall_frame(registers);
  if (leave_handler(registers) < 0) die_of(SIGSEGV);
  return_to_program(registers, NULL);
}

void handle_syscall(cap_fault *registers) {
  thread *self = this_thread();
  self->runtime.in_library++;
  if (registers->rax == SYS_rt_sigreturn) return_from_handler(registers);
  self->has_deadline = self->is_restarted = false;
  long result;
  for (due_signal due;; self->is_restarted = true) {
    self->refusal = NULL;
    result = dispatch(registers);
    self->is_listening = false;
    if (result != -EINTR) break;
    // If no handler is to run, the program never learns that its call was interrupted.
    if (take_handled_signal(&due)) {
      bool restarts = restarts_after(&due.action, registers);
      registers->rip -= restarts ? SYSCALL_INSTRUCTION_BYTES : 0;
      if (!restarts) registers->rax = (uint64_t)result;
      complete_syscall_frame(registers);
      return_to_program(registers, &due);
    }
    signals_restore_mask();
  }
  if (self->refusal || result == -ENOSYS || result == -EPERM)
    note_refusal(registers->rax, result, self->refusal);
  registers->rax = (uint64_t)result;
  if (self->has_saved_mask) signals_restore_mask();
  if (has_signal(self) || self->native_interrupts) self->attention = true;
  self->runtime.in_library--;
}

void leave_syscall_slowly(cap_fault *registers) {
  this_thread()->runtime.in_library++;
  complete_syscall_frame(registers);
  return_to_program(registers, NULL);
}
