// Every way out of translated code or the translator, other than the end of a block.
//
// QEMU's own exception delivery never runs, so none of its state is left over to turn the next
// fault into a double fault.
#include "machine.h"

// Abandons the current instruction. If `host_pc` is not 0, a block is running, and the registers
// and the clock are first put back to where that instruction began.
noreturn void escape(struct machine *m, enum stop stop, uintptr_t host_pc) {
  if (host_pc != 0) backend_undo_instruction(m);
  // Hardware asks for the right to write at once. QEMU loads first, and would fault twice.
  if (stop == STOP_PAGE_FAULT + ACCESS_READ && modifies_memory(m, m->state->rip)) {
    stop = STOP_PAGE_FAULT + ACCESS_WRITE;
  }
  m->escaped = stop;
  siglongjmp(*m->escape, 1);
}

static enum stop stop_for(int vector) {
  enum { DIVIDE_ERROR = 0, INVALID_OPCODE = 6 };
  switch (vector) {
    case DIVIDE_ERROR:
      return STOP_DIVIDE_ERROR;
    case INVALID_OPCODE:
      return STOP_INVALID_OPCODE;
    default:
      return STOP_GENERAL_PROTECTION;
  }
}

void raise_vector(struct x86_state *, int, uintptr_t) REPLACES(raise_exception_ra);
void raise_vector(struct x86_state *state, int vector, uintptr_t host_pc) {
  (void)state;
  escape(current, stop_for(vector), host_pc);
}

void raise_with_code(struct x86_state *, int, int, uintptr_t) REPLACES(raise_exception_err_ra);
void raise_with_code(struct x86_state *state, int vector, int code, uintptr_t host_pc) {
  (void)code;
  raise_vector(state, vector, host_pc);
}

// QEMU aborts on some encodings that it fails to reject. screen.c refuses those that are known;
// any other costs its process an invalid opcode, and not the host its life.
noreturn void host_abort(void) __asm__("__real_abort");
noreturn void contain_abort(void) __asm__("__wrap_abort");
noreturn void contain_abort(void) {
  if (current == NULL || current->escape == NULL) host_abort();
  // The culprit may be anywhere in the block being translated, so try half of it next.
  if (current->decoded > 1) current->decoded = current->decoded / 2 + 1;
  escape(current, STOP_INVALID_OPCODE, 0);
}
