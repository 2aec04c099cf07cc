#include <capvm/capset.h>
#include <capvm/process.capnp.h>
#include <capvm/start.h>
#include <capvm/thread.h>

// This also gives every threaded program a TLS segment, so that FS always leads to a control block.
static _Thread_local cap_thread_state state;

static cap_id control(void) { return cap_find_interface(ProcessControl_ID); }

// The control block's first word points to itself.
static uint64_t fs_base(void) {
  uint64_t base;
  __asm__("mov %%fs:0, %0" : "=r"(base));
  return base;
}

static _Noreturn void enter(cap_ring *ring, uint64_t id, cap_thread *thread) {
#ifdef __GCC_HAVE_DWARF2_CFI_ASM
  __asm__(".cfi_undefined rip");  // There is no caller, so a backtrace ends here.
#endif
  thread->id = (uint32_t)id;
  cap_thread_attach(&state, ring, control(), fs_base());
  cap_thread_exit(thread->run(thread->argument));
}

cap_status cap_thread_create(cap_thread *thread, void *(*run)(void *argument), void *argument) {
  static bool threaded;
  if (!control())
    return cap_failure(CAP_BAD_CAP, "threads need a ProcessControl; none was granted");
  if (!threaded) {
    cap_status status = cap_thread_set_fs(control(), fs_base());
    if (status != CAP_OK) return status;
    threaded = true;
  }
  *thread = (cap_thread){.run = run, .argument = argument};
  return ProcessControl_createThread(control(), (uintptr_t)enter, (uintptr_t)thread, 0,
                                     &thread->id);
}

cap_status cap_thread_join(const cap_thread *thread, void **value) {
  uint64_t returned;
  cap_status status = ProcessControl_joinThread(control(), thread->id, &returned);
  if (status == CAP_OK && value) *value = (void *)returned;
  return status;
}

void cap_thread_exit(void *value) {
  CAP_CHECK(ProcessControl_exitThread(control(), (uintptr_t)value, false));
  __builtin_trap();
}
