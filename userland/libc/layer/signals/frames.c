#include "signals/frames.h"

#include <ucontext.h>

#include "base/errors.h"
#include "base/user.h"

#define LEAST_STACK_BYTES 2048
#define USER_CODE_SEGMENT 0x33
#define USER_STACK_SEGMENT 0x2bul
#define SAVES_STACK_SEGMENT 6  // UC_SIGCONTEXT_SS and UC_STRICT_RESTORE_SS.

// Trap, direction and resume.
#define FLAGS_CLEARED 0x10500ul

// Offsets in what `fxsave64` writes.
enum { X87_CONTROL = 0, XMM = 160, FPU_SPARE = 416 };

typedef struct {
  uint64_t flags, link;
  signal_stack stack;
  uint64_t registers[NGREG];
  uint64_t fpu, reserved[8];
  signal_set mask;
} context;

typedef struct {
  void (*restorer)(void);
  context context;
  uint8_t info[SIGINFO_BYTES];
} signal_frame;

#define PLACE(name, field) [REG_##name] = offsetof(cap_fault, field)
static const uint8_t places[] = {
    PLACE(R8, r8),   PLACE(R9, r9),   PLACE(R10, r10),   PLACE(R11, r11), PLACE(R12, r12),
    PLACE(R13, r13), PLACE(R14, r14), PLACE(R15, r15),   PLACE(RDI, rdi), PLACE(RSI, rsi),
    PLACE(RBP, rbp), PLACE(RBX, rbx), PLACE(RDX, rdx),   PLACE(RAX, rax), PLACE(RCX, rcx),
    PLACE(RSP, rsp), PLACE(RIP, rip), PLACE(EFL, rflags)};

static uint64_t *register_at(cap_fault *registers, size_t number) {
  return (uint64_t *)((char *)registers + places[number]);
}

// The layer leaves the x87 state and the SSE controls as the program had them.
void complete_syscall_frame(cap_fault *registers) {
  _Alignas(16) uint8_t now[sizeof registers->fpu];
  __asm__ volatile("fxsave64 %0" : "=m"(now));
  memcpy(registers->fpu, now, XMM);
  memset(registers, 0, offsetof(cap_fault, rax));
  registers->mask = this_thread()->runtime.ring->mask;
  registers->fs_base = this_thread()->fs_base;
  registers->gs_base = (uintptr_t)&this_thread()->runtime;
}

void reset_fpu(cap_fault *registers) {
  memset(registers->fpu, 0, sizeof registers->fpu);
  memcpy(registers->fpu + X87_CONTROL, &(uint16_t){0x37f}, sizeof(uint16_t));
  memcpy(registers->fpu + SSE_CONTROL_OFFSET, &(uint32_t){0x1f80}, sizeof(uint32_t));
}

static bool lies_on(const signal_stack *stack, uint64_t pointer) {
  return pointer > stack->base && pointer - stack->base <= stack->size;
}

static signal_stack describe_stack(uint64_t stack_pointer) {
  signal_stack stack = this_thread()->alternate_stack;
  bool is_in_use = !(stack.flags & SS_AUTODISARM) && lies_on(&stack, stack_pointer);
  stack.flags |= !stack.size ? SS_DISABLE : is_in_use ? SS_ONSTACK : 0;
  return stack;
}

static long set_stack(signal_stack wanted, uint64_t stack_pointer) {
  unsigned mode = wanted.flags & ~SS_AUTODISARM;
  if (describe_stack(stack_pointer).flags & SS_ONSTACK) return -EPERM;
  if (mode && mode != SS_DISABLE && mode != SS_ONSTACK) return -EINVAL;
  if (mode != SS_DISABLE && wanted.size < LEAST_STACK_BYTES) return -ENOMEM;
  wanted.flags &= SS_AUTODISARM;
  this_thread()->alternate_stack = mode == SS_DISABLE ? (signal_stack){0} : wanted;
  return 0;
}

long sys_sigaltstack(const signal_stack *wanted, signal_stack *old, uint64_t stack_pointer) {
  signal_stack previous = describe_stack(stack_pointer), copy;
  if (wanted) {
    TRY(GET_USER(&copy, wanted));
    TRY(set_stack(copy, stack_pointer));
  }
  return PUT_USER_IF_WANTED(old, &previous);
}

// The error code of a page fault: present, write, user and fetch.
static uint64_t error_code_of(const cap_fault *fault) {
  if (fault->interrupts || fault->vector != 14) return 0;
  return 4 | fault->is_mapped | (fault->access == PERMIT_WRITE ? 2 : 0) |
         (fault->access == PERMIT_EXECUTE ? 16 : 0);
}

static context context_of(cap_fault *registers, signal_stack stack, uint64_t fpu) {
  const thread *self = this_thread();
  context saved = {.flags = SAVES_STACK_SEGMENT,
                   .stack = stack,
                   .fpu = fpu,
                   .mask = self->has_saved_mask ? self->saved_mask : self->blocked};
  for (size_t i = 0; i < sizeof places; i++) saved.registers[i] = *register_at(registers, i);
  saved.registers[REG_CSGSFS] = USER_CODE_SEGMENT | USER_STACK_SEGMENT << 48;
  saved.registers[REG_ERR] = error_code_of(registers);
  saved.registers[REG_TRAPNO] = registers->vector;
  saved.registers[REG_OLDMASK] = saved.mask;
  saved.registers[REG_CR2] = registers->address;
  return saved;
}

long enter_handler(cap_fault *registers, const signal_info *info, const signal_action *action) {
  thread *self = this_thread();
  signal_stack stack = describe_stack(registers->rsp);
  bool changes_stack = action->flags & SA_ONSTACK && !(stack.flags & (SS_DISABLE | SS_ONSTACK));
  uint64_t top = changes_stack ? stack.base + stack.size : registers->rsp - RED_ZONE_BYTES;
  uint64_t fpu = (top - sizeof registers->fpu) & -64;
  uint64_t start = ((fpu - sizeof(signal_frame)) & -16) - sizeof(void *);
  if ((changes_stack || stack.flags & SS_ONSTACK) && !lies_on(&stack, start)) return -EFAULT;
  if (!(action->flags & SA_RESTORER)) return -EFAULT;

  signal_frame frame = {.restorer = action->restorer, .context = context_of(registers, stack, fpu)};
  memcpy(frame.info, info, sizeof *info);
  // Anything there would claim that extended state follows.
  memset(registers->fpu + FPU_SPARE, 0, sizeof registers->fpu - FPU_SPARE);
  TRY(PUT_USER((void *)fpu, &registers->fpu));
  TRY(PUT_USER((void *)start, &frame));

  if (stack.flags & SS_AUTODISARM) self->alternate_stack = (signal_stack){0};
  self->has_saved_mask = false;
  signals_block(self->blocked | action->mask |
                (action->flags & SA_NODEFER ? 0 : SIGNAL_BIT(info->signal)));
  registers->rip = (uintptr_t)action->handler;
  registers->rsp = start;
  registers->rax = 0;
  registers->rdi = (uint64_t)info->signal;
  registers->rsi = start + offsetof(signal_frame, info);
  registers->rdx = start + offsetof(signal_frame, context);
  registers->rflags &= ~FLAGS_CLEARED;
  reset_fpu(registers);
  return 0;
}

long leave_handler(cap_fault *registers) {
  context saved;
  TRY(GET_USER(&saved, (const context *)registers->rsp));
  reset_fpu(registers);
  if (saved.fpu) TRY(GET_USER(&registers->fpu, (const void *)saved.fpu));
  for (size_t i = 0; i < sizeof places; i++) *register_at(registers, i) = saved.registers[i];
  signals_block(saved.mask);
  set_stack(saved.stack, registers->rsp);
  return 0;
}
