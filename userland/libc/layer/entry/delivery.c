#include "entry/delivery.h"

#include "base/lock.h"
#include "base/user.h"
#include "processes/ending.h"
#include "processes/kill.h"
#include "signals/frames.h"
#include "signals/masks.h"
#include "waiting/wait.h"

uint64_t native_fault_entry;

bool take_handled_signal(due_signal *result) {
  thread *self = this_thread();
  for (;;) {
    if (self->attention) collect_completions();
    sit_out_stop();
    if (!has_signal(self)) return false;
    LOCKED;
    if (!signal_take(~self->blocked, &result->info)) continue;
    int signal = result->info.signal;
    result->action = signal_actions[signal];
    if (has_handler(&result->action)) {
      if (result->action.flags & SA_RESETHAND) signal_actions[signal].handler = SIG_DFL;
      return true;
    }
    if (is_ignored(signal)) continue;
    if (default_action_of(signal) == TERMINATE) die_of(signal);
    stop_process(signal);
  }
}

bool enter_native_handler(cap_fault *registers) {
  const thread *self = this_thread();
  uint64_t place = (uintptr_t)registers;
  // Unless the program has a fault stack of its own, the frame goes on its ordinary one.
  if (place - self->stack_start < LAYER_STACK_BYTES) {
    place = (registers->rsp - RED_ZONE_BYTES - sizeof *registers) & -64;
    if (PUT_USER((void *)place, registers) < 0) return false;
  }
  cap_fault entering = {
      .mask = registers->mask | CAP_MASK_INTERRUPTS | (registers->interrupts ? 0 : CAP_MASK_FAULTS),
      .rsp = place - sizeof(void *),
      .rdi = place,
      .rip = native_fault_entry,
      .fs_base = registers->fs_base,
      .gs_base = registers->gs_base};
  reset_fpu(&entering);
  this_thread()->runtime.in_library--;
  cap_resume(&entering);
}

static void run_handler(cap_fault *registers, const due_signal *due) {
  if (enter_handler(registers, &due->info, &due->action) < 0) die_of(SIGSEGV);
}

void return_to_program(cap_fault *registers, const due_signal *first) {
  thread *self = this_thread();
  // Whatever comes from now on is delivered when `cap_resume` puts the program's mask back.
  self->runtime.ring->mask = CAP_MASK_INTERRUPTS;
  if (first) run_handler(registers, first);
  signals_restore_mask();
  for (due_signal due; self->attention || has_signal(self);) {
    if (take_handled_signal(&due)) run_handler(registers, &due);
  }
  // The program may have been about to wait for a completion that the layer has since collected.
  cap_ring_push(self->runtime.ring, &(cap_submission){.opcode = Opcode_NOP});
  registers->interrupts = self->native_interrupts;
  self->native_interrupts = 0;
  if (registers->interrupts && native_fault_entry) enter_native_handler(registers);
  self->runtime.in_library--;
  cap_resume(registers);
}
