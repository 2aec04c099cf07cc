#include "entry/faults.h"

#include "base/errors.h"
#include "base/lock.h"
#include "base/user.h"
#include "entry/delivery.h"
#include "processes/ending.h"
#include "processes/vfork.h"
#include "signals/frames.h"
#include "waiting/wait.h"

// Places in entry.S.
extern const char syscall_entry[], syscall_entered[], syscall_exit[], syscall_last_jump[];

enum {
  DIVIDE = 0,
  DEBUG = 1,
  BREAKPOINT = 3,
  INVALID_OPCODE = 6,
  PAGE_FAULT = 14,
  X87 = 16,
  ALIGNMENT = 17,
  SSE = 19
};

static bool lies_between(const cap_fault *registers, const char *start, const char *end) {
  return registers->rip >= (uintptr_t)start && registers->rip < (uintptr_t)end;
}

static bool is_in_layer(const cap_fault *registers) {
  return registers->rsp - this_thread()->stack_start < LAYER_STACK_BYTES ||
         lies_between(registers, syscall_entry, syscall_entered);
}

static _Noreturn void handle_interrupt(cap_fault *registers) {
  thread *self = this_thread();
  self->attention = true;
  self->native_interrupts |= registers->interrupts & ~COMPLETION_INTERRUPT;
  if (lies_between(registers, block_test, block_done)) registers->rip = (uintptr_t)block_done;
  if (lies_between(registers, syscall_exit, syscall_last_jump)) {
    registers->rip = (uintptr_t)syscall_exit;
    registers->rsp = (uintptr_t)self->frame;
  }
  if (registers->rip == (uintptr_t)syscall_last_jump) registers->rip = registers->rcx;
  if (is_in_layer(registers)) cap_resume(registers);
  self->runtime.in_library++;
  return_to_program(registers, NULL);
}

// The first of the exceptions that are both raised and not masked, in Linux's order.
static int floating_point_code(const cap_fault *fault) {
  uint16_t x87[2];
  uint32_t sse;
  memcpy(x87, fault->fpu, sizeof x87);
  memcpy(&sse, fault->fpu + SSE_CONTROL_OFFSET, sizeof sse);
  unsigned raised = fault->vector == X87 ? x87[1] & ~x87[0] : sse & ~(sse >> 7);
  return raised & 1      ? FPE_FLTINV
         : raised & 4    ? FPE_FLTDIV
         : raised & 8    ? FPE_FLTOVF
         : raised & 0x12 ? FPE_FLTUND
                         : FPE_FLTRES;
}

static signal_info info_of(const cap_fault *fault) {
  switch (fault->vector) {
    case DIVIDE:
      return (signal_info){SIGFPE, .code = FPE_INTDIV, .address = fault->rip};
    case DEBUG:
      return (signal_info){SIGTRAP, .code = TRAP_TRACE, .address = fault->rip};
    case BREAKPOINT:
      return (signal_info){SIGTRAP, .code = SI_KERNEL};
    case INVALID_OPCODE:
      return (signal_info){SIGILL, .code = ILL_ILLOPN, .address = fault->rip};
    case PAGE_FAULT:
      return (signal_info){SIGSEGV, .code = fault->is_mapped ? SEGV_ACCERR : SEGV_MAPERR,
                           .address = fault->address};
    case X87:
    case SSE:
      return (signal_info){SIGFPE, .code = floating_point_code(fault), .address = fault->rip};
    case ALIGNMENT:
      return (signal_info){SIGBUS, .code = BUS_ADRALN};
    default:
      return (signal_info){SIGSEGV, .code = SI_KERNEL};
  }
}

// Returns whether the registers now enter the program's handler.
static bool enter_fault_handler(cap_fault *registers) {
  LOCKED;
  signal_info info = info_of(registers);
  signal_action action = signal_actions[info.signal];
  if (!has_handler(&action) || this_thread()->blocked & SIGNAL_BIT(info.signal)) return false;
  cap_fault entering = *registers;
  // Linux reports the place after the instruction, which has one byte as `int3` and two as `int
  // $3`.
  uint8_t opcode = 0;
  if (entering.vector == BREAKPOINT) GET_USER(&opcode, (void *)entering.rip);
  if (entering.vector == BREAKPOINT) entering.rip += opcode == 0xcd ? 2 : 1;
  if (enter_handler(&entering, &info, &action) < 0) return false;
  if (action.flags & SA_RESETHAND) signal_actions[info.signal].handler = SIG_DFL;
  *registers = entering;
  return true;
}

void handle_fault(cap_fault *registers) {
  if (registers->interrupts) handle_interrupt(registers);
  thread *self = this_thread();
  self->runtime.ring->mask = CAP_MASK_INTERRUPTS;
  self->runtime.in_library++;
  bool is_mended = vfork_handles(registers);
  if (!is_mended && lies_between(registers, user_access_start, user_access_failed)) {
    registers->rip = (uintptr_t)user_access_failed;
    is_mended = true;
  }
  if (!is_mended && !is_in_layer(registers)) {
    if (enter_fault_handler(registers)) return_to_program(registers, NULL);
    if (native_fault_entry) enter_native_handler(registers);
    wind_up();
  }
  // An instruction that runs again with faults masked gives a report of the true place and cause.
  if (!is_mended) registers->mask = CAP_MASK_FAULTS | CAP_MASK_INTERRUPTS;
  self->runtime.in_library--;
  cap_resume(registers);
}
