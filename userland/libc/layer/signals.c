// Signals that a process sends to itself. Nothing can interrupt a running thread, so a handler runs
// when its thread next returns from a syscall, on the program's stack, as under Linux.
#include <ucontext.h>

#include "layer.h"

#define RED_ZONE_BYTES 128
#define UNBLOCKABLE (SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP))

// What lies above a handler's return address. Debuggers look for the context first, as on Linux.
typedef struct {
  ucontext_t context;
  frame interrupted;
  siginfo_t info;
} signal_frame;

signal_action signal_actions[_NSIG];
_Atomic signal_set process_signals;

default_action default_action_of(int signal) {
  if (signal == SIGCHLD || signal == SIGCONT || signal == SIGURG || signal == SIGWINCH) {
    return IGNORE;
  }
  return signal >= SIGSTOP && signal <= SIGTTOU ? STOP : TERMINATE;
}

static bool is_ignored(int signal) {
  void (*handler)(int) = signal_actions[signal].handler;
  return handler == SIG_IGN || (handler == SIG_DFL && default_action_of(signal) == IGNORE);
}

static void act_by_default(int signal) {
  if (default_action_of(signal) == TERMINATE) die_of(signal);
  if (default_action_of(signal) == STOP) ProcessControl_stop(caps.control);
}

static signal_set accepted_by(const thread *target) { return ~target->blocked | target->awaited; }

bool has_signal(const thread *target) {
  return (target->pending | process_signals) & accepted_by(target);
}

// Takes the lowest pending signal in the set, or returns zero.
static int take(signal_set set) {
  thread *self = this_thread();
  lock_process();
  _Atomic signal_set *source = self->pending & set ? &self->pending : &process_signals;
  int signal = __builtin_ffsl((long)(*source & set));
  if (signal) *source &= ~SIGNAL_BIT(signal);
  unlock_process();
  return signal;
}

static void post(thread *target, _Atomic signal_set *pending, int signal) {
  if (!(target->blocked & SIGNAL_BIT(signal))) {
    if (is_ignored(signal)) return;
    if (signal_actions[signal].handler == SIG_DFL) {
      act_by_default(signal);
      return;
    }
  }
  *pending |= SIGNAL_BIT(signal);
  if (has_signal(target)) interrupt(target);
}

long signal_process(int signal) {
  if (!signal) return 0;
  lock_process();
  thread *target = this_thread();
  for (thread *at = process.threads; at; at = at->next) {
    if (!(accepted_by(target) & SIGNAL_BIT(signal))) target = at;
  }
  post(target, &process_signals, signal);
  unlock_process();
  return 0;
}

long sys_tkill(int id, int signal) {
  if (signal < 0 || signal >= _NSIG) return -EINVAL;
  lock_process();
  thread *target = process.threads;
  while (target && target->id != id) target = target->next;
  if (target && signal) post(target, &target->pending, signal);
  unlock_process();
  return target ? 0 : -ESRCH;
}

static siginfo_t info_for(int signal) {
  siginfo_t info = {.si_signo = signal, .si_code = SI_USER};
  info.si_pid = process.pid;
  info.si_uid = USER_ID;
  return info;
}

static void save_context(greg_t *to, const frame *from) {
  const uint64_t values[] = {
      [REG_R8] = from->r8,   [REG_R9] = from->r9,   [REG_R10] = from->r10, [REG_R12] = from->r12,
      [REG_R13] = from->r13, [REG_R14] = from->r14, [REG_R15] = from->r15, [REG_RDI] = from->rdi,
      [REG_RSI] = from->rsi, [REG_RBP] = from->rbp, [REG_RBX] = from->rbx, [REG_RDX] = from->rdx,
      [REG_RAX] = from->rax, [REG_RSP] = from->rsp, [REG_RIP] = from->rip, [REG_EFL] = from->flags};
  memcpy(to, values, sizeof values);
}

static void call_handler(frame *registers, int signal, signal_set mask_afterwards) {
  signal_action action = signal_actions[signal];
  if (action.flags & SA_RESETHAND) signal_actions[signal].handler = SIG_DFL;
  this_thread()->blocked |= action.mask | (action.flags & SA_NODEFER ? 0 : SIGNAL_BIT(signal));

  signal_frame *saved = (signal_frame *)((registers->rsp - RED_ZONE_BYTES - sizeof *saved) & -16);
  *saved = (signal_frame){.interrupted = *registers, .info = info_for(signal)};
  save_context(saved->context.uc_mcontext.gregs, registers);
  saved->context.uc_sigmask.__bits[0] = mask_afterwards;
  void (**return_address)(void) = (void (**)(void))saved - 1;
  *return_address = action.restorer;
  *registers = (frame){.rip = (uintptr_t)action.handler,
                       .rsp = (uintptr_t)return_address,
                       .rdi = (uint64_t)signal,
                       .rsi = (uintptr_t)&saved->info,
                       .rdx = (uintptr_t)&saved->context};
}

// Acts on pending signals up to the first that has a handler, and says whether there was one.
static bool deliver(frame *registers, signal_set mask_afterwards) {
  for (int signal; (signal = take(~this_thread()->blocked));) {
    if (signal_actions[signal].handler == SIG_DFL) {
      act_by_default(signal);
    } else if (!is_ignored(signal)) {
      call_handler(registers, signal, mask_afterwards);
      return true;
    }
  }
  return false;
}

bool signals_allow_restart(void) {
  signal_set due = (this_thread()->pending | process_signals) & ~this_thread()->blocked;
  return !due || signal_actions[__builtin_ffsl((long)due)].flags & SA_RESTART;
}

void deliver_signals(frame *registers) {
  while (deliver(registers, this_thread()->blocked)) continue;
}

long sys_sigreturn(frame *registers) {
  const signal_frame *saved = (const signal_frame *)registers->rsp;
  *registers = saved->interrupted;
  registers->rip = (uint64_t)saved->context.uc_mcontext.gregs[REG_RIP];
  registers->rsp = (uint64_t)saved->context.uc_mcontext.gregs[REG_RSP];
  this_thread()->blocked = saved->context.uc_sigmask.__bits[0] & ~UNBLOCKABLE;
  return (long)registers->rax;
}

long sys_sigaction(int signal, const signal_action *action, signal_action *old) {
  if (signal < 1 || signal >= _NSIG || (action && SIGNAL_BIT(signal) & UNBLOCKABLE)) return -EINVAL;
  lock_process();
  signal_action previous = signal_actions[signal];
  if (action) {
    signal_actions[signal] = *action;
    signal_actions[signal].mask &= ~UNBLOCKABLE;
    if (is_ignored(signal)) {
      process_signals &= ~SIGNAL_BIT(signal);
      for (thread *at = process.threads; at; at = at->next) at->pending &= ~SIGNAL_BIT(signal);
    }
  }
  unlock_process();
  if (old) *old = previous;
  return 0;
}

long sys_sigprocmask(int how, const signal_set *set, signal_set *old) {
  thread *self = this_thread();
  signal_set previous = self->blocked;
  if (set) {
    if (how < SIG_BLOCK || how > SIG_SETMASK) return -EINVAL;
    const signal_set masks[] = {
        [SIG_BLOCK] = previous | *set, [SIG_UNBLOCK] = previous & ~*set, [SIG_SETMASK] = *set};
    self->blocked = masks[how] & ~UNBLOCKABLE;
  }
  if (old) *old = previous;
  return 0;
}

long sys_sigpending(signal_set *result) {
  *result = (this_thread()->pending | process_signals) & this_thread()->blocked;
  return 0;
}

long sys_sigsuspend(frame *registers, const signal_set *mask) {
  thread *self = this_thread();
  signal_set previous = self->blocked;
  self->blocked = *mask & ~UNBLOCKABLE;
  registers->rax = (uint64_t)-EINTR;
  const uint32_t unchanging = 0;
  while (!deliver(registers, previous)) park(&unchanging, 0, CAP_FOREVER);
  return (long)registers->rax;
}

long sys_sigtimedwait(const signal_set *set, siginfo_t *info, const struct timespec *timeout) {
  uint64_t nanoseconds;
  TRY(to_nanoseconds(timeout, &nanoseconds));
  const uint32_t unchanging = 0;
  this_thread()->awaited = *set;
  long result = park(&unchanging, 0, nanoseconds);
  this_thread()->awaited = 0;
  int signal = take(*set);
  if (!signal) return result == -ETIMEDOUT ? -EAGAIN : -EINTR;
  if (info) *info = info_for(signal);
  return signal;
}
