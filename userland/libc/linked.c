// Where a program of `capvm cc` starts, which has the layer and musl linked into it.
#include <unistd.h>

#include "entry/start.h"
#include "files/descriptors.h"

extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));
void _start(void);

// Unlike glibc, musl does not write out a prompt before it reads, and a person may be waiting.
// This is the one place where the layer calls into musl, whose syscalls then need a stack below
// ours.
static void show_prompt(void) {
  enum { MUSL_STACK_BYTES = 8192 };
  thread *self = this_thread();
  if (!is_only_thread() || output_kind != OUTPUT) return;
  cap_fault *frame = self->frame;
  signal_set blocked = self->blocked;
  self->frame = (cap_fault *)(((uintptr_t)&self - MUSL_STACK_BYTES) & -64);
  self->blocked = ~(signal_set)0;
  fflush(stdout);
  self->blocked = blocked;
  self->frame = frame;
}

_Noreturn void capvm_libc_start(cap_ring *ring, uint64_t pid, const cap_set *granted) {
  startup given = start_layer(ring, pid, granted, false);
  process.before_console_read = show_prompt;
  crash_record.output = &stdout;
  uintptr_t segments = (uintptr_t)&__ehdr_start + __ehdr_start.e_phoff;
  start_program(&given, &(loaded_program){.segments = (const Elf64_Phdr *)segments,
                                          .segment_count = __ehdr_start.e_phnum,
                                          .segments_address = segments,
                                          .entry = (uintptr_t)_start,
                                          .first_instruction = (uintptr_t)_start});
}
