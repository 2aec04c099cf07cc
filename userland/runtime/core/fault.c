#include <capvm/fault.h>

#include "internal.h"

#define SYSCALL_BYTES 2
#define DIRECTION_FLAG 0x400
#define FPU_TAGS 4  // The byte of an FXSAVE image that says which x87 registers are in use.

// A `cap_try_access` that is under way.
struct cap_access {
  uint64_t rsp;  // Set by `cap_run_guarded`.
  uint64_t start, size;
  struct cap_access *outer;
};

// Saves the registers that a callee must keep, and calls `run`. It returns true, unless the handler
// sends the thread to `cap_run_abandoned`.
bool cap_run_guarded(void *argument, void (*run)(void *), struct cap_access *access);
extern const char cap_run_abandoned[] __attribute__((visibility("hidden")));

__asm__(
    ".pushsection .text.cap_run_guarded, \"ax\", @progbits\n"
    ".type cap_run_guarded, @function\n"
    "cap_run_guarded:\n"
    "  .cfi_startproc\n"
    "  .irp name, rbp, rbx, r12, r13, r14, r15, rax\n"  // RAX only aligns the stack.
    "  push %\\name\n"
    "  .cfi_adjust_cfa_offset 8\n"
    "  .cfi_rel_offset %\\name, 0\n"
    "  .endr\n"
    "  mov %rsp, (%rdx)\n"
    "  call *%rsi\n"
    "  mov $1, %eax\n"
    "cap_run_abandoned:\n"
    "  endbr64\n"
    "  .irp name, rcx, r15, r14, r13, r12, rbx, rbp\n"
    "  pop %\\name\n"
    "  .cfi_adjust_cfa_offset -8\n"
    "  .endr\n"
    "  ret\n"
    "  .cfi_endproc\n"
    ".size cap_run_guarded, . - cap_run_guarded\n"
    ".popsection");

static cap_fault_handler *program_handler;
static bool is_installed;

static bool abandon_access(cap_fault *fault) {
  if (fault->interrupts || fault->type != FaultType_MEMORY) return false;
  for (struct cap_access *access = current_thread()->access; access; access = access->outer) {
    if (fault->address - access->start < access->size) {
      fault->rip = (uintptr_t)cap_run_abandoned;
      fault->rsp = access->rsp;
      fault->rax = false;
      fault->rflags &= ~(uint64_t)DIRECTION_FLAG;
      fault->fpu[FPU_TAGS] = 0;
      return true;
    }
  }
  return false;
}

// Where the kernel enters. It only tells a debugger that the stopped thread's registers are in the
// `cap_fault`, so that a backtrace leads from a handler to the fault.
extern const char cap_fault_entry[] __attribute__((visibility("hidden")));

__asm__(
    ".pushsection .text.cap_fault_entry, \"ax\", @progbits\n"
    ".type cap_fault_entry, @function\n"
    "cap_fault_entry:\n"
    "  .cfi_startproc\n"
    "  .cfi_signal_frame\n"
    "  .cfi_def_cfa %rdi, 0\n"
    "  .set .Loffset, 32\n"
    "  .irp name, rax,rcx,rdx,rbx,rsp,rbp,rsi,rdi,r8,r9,r10,r11,r12,r13,r14,r15,rip\n"
    "  .cfi_offset %\\name, .Loffset\n"
    "  .set .Loffset, .Loffset + 8\n"
    "  .endr\n"
    "  endbr64\n"
    "  lea -16(%rdi), %rsp\n"
    "  .cfi_def_cfa %rsp, 16\n"
    "  lea 1f(%rip), %rax\n"  // A real call would leave an entry on the shadow stack.
    "  push %rax\n"
    "  .cfi_def_cfa_offset 24\n"
    "  jmp handle_fault\n"
    "  .cfi_def_cfa_offset 16\n"
    "  nop\n"
    "1: ud2\n"
    "  .cfi_endproc\n"
    ".size cap_fault_entry, . - cap_fault_entry\n"
    ".popsection");

__attribute__((used)) static _Noreturn void handle_fault(cap_fault *fault) {
  bool is_handled = (program_handler && program_handler(fault)) || abandon_access(fault);
  if (!is_handled && !fault->interrupts) {
    // The instruction runs again with faults masked, so the report shows the true place and cause.
    fault->mask |= CAP_MASK_FAULTS | CAP_MASK_INTERRUPTS;
    if (fault->type == FaultType_UNKNOWN_SYSCALL) fault->rip -= SYSCALL_BYTES;
  }
  cap_resume(fault);
}

static cap_status install(void) {
  if (is_installed) return CAP_OK;
  cap_status status = cap_set_fault_entry((uintptr_t)cap_fault_entry);
  is_installed = status == CAP_OK;
  return status;
}

cap_status cap_on_fault(cap_fault_handler *handler) {
  program_handler = handler;
  return install();
}

cap_status cap_try_access(const volatile void *memory, size_t size, void (*run)(void *argument),
                          void *argument) {
  cap_status status = install();
  if (status != CAP_OK) return status;
  cap_thread_state *thread = current_thread();
  struct cap_access access = {.start = (uintptr_t)memory, .size = size, .outer = thread->access};
  thread->access = &access;
  bool is_done = cap_run_guarded(argument, run, &access);
  thread->access = access.outer;
  if (is_done) return CAP_OK;
  return cap_failure(CAP_BAD_ADDRESS, "an access to the buffer faulted");
}

bool cap_mask_interrupts(bool masked) {
  cap_ring *ring = current_thread()->ring;
  bool was_masked = ring->mask & CAP_MASK_INTERRUPTS;
  ring->mask = (ring->mask & ~CAP_MASK_INTERRUPTS) | (masked ? CAP_MASK_INTERRUPTS : 0);
  // What came meanwhile is delivered on the way back from the kernel.
  if (was_masked && !masked) cap_enter(0, 0);
  return was_masked;
}
