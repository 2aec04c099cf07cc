// Moves the x87, MMX and SSE state between QEMU and an FXSAVE image.
#include <string.h>

#include "machine.h"

_Static_assert(sizeof(struct fxsave) == 512, "the FXSAVE format");

enum { TOP_SHIFT = 11, TOP_BITS = 7 << TOP_SHIFT, MXCSR_BITS = 0xffff, INEXACT = 0x20 };

void fpu_save(const struct x86_state *state, struct fxsave *image) {
  image->control = state->x87_control;
  image->status = (state->x87_status & ~TOP_BITS) | state->x87_top % 8 << TOP_SHIFT;
  image->opcode = state->x87_opcode;
  image->ip = state->x87_ip;
  image->dp = state->x87_dp;
  image->cs = state->x87_cs;
  image->ds = state->x87_ds;
  image->mxcsr = state->mxcsr;
  image->mxcsr_mask = MXCSR_BITS;
  unsigned valid = 0;
  for (unsigned i = 0; i < 8; i++) {
    const struct x87_register *x87 = &state->x87[(state->x87_top + i) % 8];
    image->x87[i][0] = x87->significand;
    image->x87[i][1] = x87->exponent;
    valid |= !state->x87_empty[i] << i;
  }
  image->valid = valid;
  for (int i = 0; i < 16; i++) memcpy(image->xmm[i], &state->xmm[i], sizeof image->xmm[i]);
}

void fpu_load(struct x86_state *state, const struct fxsave *image) {
  state->x87_control = image->control;
  state->x87_status = image->status & ~TOP_BITS;
  state->x87_top = (image->status & TOP_BITS) >> TOP_SHIFT;
  state->x87_opcode = image->opcode;
  state->x87_ip = image->ip;
  state->x87_dp = image->dp;
  state->x87_cs = image->cs;
  state->x87_ds = image->ds;
  state->mxcsr = image->mxcsr;
  for (unsigned i = 0; i < 8; i++) {
    struct x87_register *x87 = &state->x87[(state->x87_top + i) % 8];
    x87->significand = image->x87[i][0];
    x87->exponent = image->x87[i][1];
    state->x87_empty[i] = !(image->valid >> i & 1);
  }
  for (int i = 0; i < 16; i++) memcpy(&state->xmm[i], image->xmm[i], sizeof image->xmm[i]);
  qemu_apply_x87_control(state);
  qemu_apply_mxcsr(state);

  // QEMU's working storage, which a guest should never see, and now cannot.
  memset(state->x87_temporary, 0, sizeof state->x87_temporary);
  memset(&state->xmm_temporary, 0, sizeof image->xmm[0]);
  state->mmx_temporary = 0;
  state->x87_float.exceptions = 0;
  // No guest sees this flag either. With it set, QEMU lets the host's FPU do ordinary arithmetic.
  state->sse_float.exceptions = INEXACT;
}
