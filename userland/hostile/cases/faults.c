// A process can handle its own faults and interrupts, and gains nothing else by doing so.
#include "../hardening/hardening.h"

static volatile unsigned entries;
static cap_fault seen;
static _Alignas(16) char fault_stack[16 * KIB];

static bool remember(cap_fault *fault) {
  seen = *fault;
  entries++;
  return false;
}

static void use_fault_stack(void) {
  MUST(ProcessControl_setFaultStack(control, (uintptr_t)fault_stack, sizeof fault_stack));
}

static void write_to(void *address) { *(volatile char *)address = 1; }

static bool make_writable(cap_fault *fault) {
  remember(fault);
  return protect_page((void *)(fault->address & -PAGE), READ_WRITE) == CAP_OK;
}

CASE(handler_mends_a_fault_and_the_access_goes_on, "memory at +5, access 2, mapped 1; 1 entry; 1") {
  char *page = map_pages(1, 0);
  MUST(cap_on_fault(make_writable));
  write_to(page + 5);
  __asm__ volatile("" ::: "memory");
  note("%s at +%lu, access %u, mapped %u", FaultType_name(seen.type),
       seen.address - (uintptr_t)page, seen.access, seen.is_mapped);
  note("%u entry", entries);
  note("%d", page[5]);
}

static bool skip_two_bytes(cap_fault *fault) {
  note("%s %u", FaultType_name(fault->type), fault->vector);
  if (fault->type != FaultType_UNKNOWN_SYSCALL) fault->rip += 2;
  return true;
}

CASE(every_kind_of_fault_reaches_the_handler,
     "invalidOpcode 6; arithmetic 0; breakpoint 3; protection 13; memory 14; unknownSyscall 0") {
  MUST(cap_on_fault(skip_two_bytes));
  __asm__ volatile(
      "ud2; xor %%ecx, %%ecx; div %%ecx; int3; nop; hlt; nop; mov (%%rcx), %%eax\n"
      "mov $77, %%eax; syscall" ::
          : "rax", "rcx", "rdx", "r11", "memory");
}

// Loads every register and the FPU from `*state`, runs `event`, and stores them all back.
typedef struct {
  uint64_t registers[14], flags, red_zone;
  _Alignas(16) uint8_t fpu[512];
} machine_state;

#define EACH_REGISTER ".irp name, rax, rcx, rdx, rbx, rsi, r8, r9, r10, r11, r12, r13, r14, r15\n"
#define AROUND(state, event)                                                                    \
  __asm__ volatile("sub $256, %%rsp; fxrstor64 128(%%rdi); .set at, 0\n" EACH_REGISTER          \
                   "mov at(%%rdi), %%\\name; .set at, at + 8\n.endr\n"                          \
                   "push 112(%%rdi); popf; mov %%rbx, -128(%%rsp)\n" event                      \
                   "\n.set at, 0\n" EACH_REGISTER                                               \
                   "mov %%\\name, at(%%rdi); .set at, at + 8\n.endr\n"                          \
                   "mov -128(%%rsp), %%rax; mov %%rax, 120(%%rdi); pushf; pop 112(%%rdi)\n"     \
                   "cld; fxsave64 128(%%rdi); fninit; add $256, %%rsp"                          \
                   :                                                                            \
                   : "D"(state)                                                                 \
                   : "rax", "rcx", "rdx", "rbx", "rsi", "r8", "r9", "r10", "r11", "r12", "r13", \
                     "r14", "r15", "memory", "cc")

static machine_state unusual_state(void) {
  machine_state state = {.flags = 0xed7};  // Every arithmetic flag, and the direction flag.
  for (unsigned i = 0; i < COUNT(state.registers); i++) state.registers[i] = 0x1111111111 * (i + 1);
  __asm__ volatile("fldpi; fld1; fxsave64 %0; fninit" : "=m"(state.fpu));
  for (unsigned i = 160; i < 416; i++) state.fpu[i] = (uint8_t)(i * 7);  // The XMM registers.
  state.fpu[25] |= 0x60;                                                 // Rounding towards zero.
  return state;
}

static bool clobber_everything(cap_fault *fault) {
  uint32_t mxcsr;
  uint64_t flags;
  __asm__ volatile("stmxcsr %0; pushf; pop %1" : "=m"(mxcsr), "=r"(flags));
  CHECK(mxcsr == 0x1f80 && !(flags & 0x400));
  machine_state other = {.flags = 0x202, .fpu = {0x7f, 0x03, [24] = 0x80, 0x1f}};
  AROUND(&other, "");
  entries++;
  if (!fault->interrupts) fault->rip += 2;
  return true;
}

static void note_difference(const machine_state *a, const machine_state *b) {
  note(memcmp(a, b, offsetof(machine_state, fpu) + 416) ? "changed" : "same");
  note("%u entry", entries);
}

CASE(resuming_from_a_fault_restores_every_register, "same; 1 entry") {
  machine_state plain = unusual_state(), faulted = plain;
  MUST(cap_on_fault(clobber_everything));
  AROUND(&plain, "");
  AROUND(&faulted, "ud2");
  note_difference(&plain, &faulted);
}

static void *interrupt_first_thread(void *unused) {
  MUST(Timer_sleep(timer, MILLISECOND));
  MUST(ProcessControl_interrupt(control, 1, 1));
  return unused;
}

// The loop waits for `entries` without touching a flag.
CASE(resuming_from_an_interrupt_restores_every_register, "same; 1 entry") {
  machine_state plain = unusual_state();
  plain.registers[0] = (uintptr_t)&entries;
  machine_state interrupted = plain;
  MUST(cap_on_fault(clobber_everything));
  AROUND(&plain, "mov $1, %%ecx");
  cap_thread thread;
  MUST(cap_thread_create(&thread, interrupt_first_thread, NULL));
  AROUND(&interrupted, "1: mov (%%rax), %%ecx; jrcxz 1b");
  note_difference(&plain, &interrupted);
}

CASE(declined_fault_ends_the_process, "fault arithmetic") {
  MUST(cap_on_fault(remember));
  __asm__ volatile("xor %%ecx, %%ecx; div %%ecx" ::: "rax", "rcx", "rdx");
}

static bool fault_again(cap_fault *fault) {
  note("entered");
  (void)fault;
  __builtin_trap();
}

CASE(fault_in_the_handler_ends_the_process, "entered; fault invalidOpcode") {
  MUST(cap_on_fault(fault_again));
  write_to(map_pages(1, READ));
}

static bool unmask_and_fault(cap_fault *fault) {
  (void)fault;
  cap_current_ring()->mask = 0;
  __builtin_trap();
}

CASE(handlers_nest_only_as_deep_as_their_stack, "fault invalidOpcode") {
  use_fault_stack();
  MUST(cap_on_fault(unmask_and_fault));
  __builtin_trap();
}

static void overflow_the_stack(void) { __asm__ volatile("1: push %rax; jmp 1b"); }

static bool note_and_exit(cap_fault *fault) {
  note("handled %s", FaultType_name(fault->type));
  cap_exit(0);
}

CASE(stack_overflow_leaves_no_room_for_a_frame, "fault memory") {
  MUST(cap_on_fault(note_and_exit));
  overflow_the_stack();
}

CASE(stack_overflow_is_handled_on_a_fault_stack, "handled memory") {
  use_fault_stack();
  MUST(cap_on_fault(note_and_exit));
  overflow_the_stack();
}

CASE(frame_is_never_written_to_read_only_memory, "fault invalidOpcode") {
  MUST(ProcessControl_setFaultStack(control, (uintptr_t)map_pages(1, READ), PAGE));
  MUST(cap_on_fault(note_and_exit));
  __builtin_trap();
}

#define BAD_STACK "invalidArgument: a fault stack needs at least 2 KiB, within user memory"

CASE(fault_stack_of_a_bad_size, BAD_STACK "; " BAD_STACK) {
  REFUSED(ProcessControl_setFaultStack(control, (uintptr_t)fault_stack, 100));
  REFUSED(ProcessControl_setFaultStack(control, (uintptr_t)fault_stack, INT64_MAX));
}

CASE(resume_without_a_handler, "fault unknownSyscall") { cap_resume(&seen); }

CASE(resume_from_an_unmapped_frame, "fault memory") {
  MUST(cap_on_fault(NULL));
  cap_resume((cap_fault *)-64);
}

static bool ask_for_io_privilege(cap_fault *fault) {
  if (fault->type == FaultType_PROTECTION) return false;
  fault->rflags |= 0x3000;
  fault->rip += 2;
  return true;
}

CASE(resume_grants_no_privilege, "fault protection") {
  MUST(cap_on_fault(ask_for_io_privilege));
  __asm__ volatile("ud2; cli");
}

static void trap(void) { __builtin_trap(); }

ROLE(trapper) { trap(); }

CASE(fork_keeps_the_handler_and_exec_drops_it,
     "handled invalidOpcode; exit 0; fault invalidOpcode") {
  MUST(cap_on_fault(note_and_exit));
  saw_end(fork_into(trap));
  MUST(exec_role(SUITE, &trapper));
}

// Shared buffers

CASE(access_to_a_revoked_buffer_is_abandoned,
     "ok; badAddress; an access to the buffer faulted; ok") {
  revocable lent = make_revocable(new_object(PAGE));
  char *buffer = map_object(lent.cap, PAGE, READ_WRITE);
  saw(cap_try_access(buffer, PAGE, write_to, buffer));
  MUST(Revoker_revoke(lent.revoker));
  saw(cap_try_access(buffer, PAGE, write_to, buffer + 9));
  note("%s", cap_last_message());
  saw(cap_try_access(buffer, PAGE, write_to, &seen));
}

CASE(fault_outside_the_buffer_is_still_fatal, "fault memory") {
  char *pages = map_pages(2, READ);
  saw(cap_try_access(pages, PAGE, write_to, pages + PAGE));
}

// Interrupts

CASE(masked_interrupts_wait_and_are_merged, "0 entries; 1 entry, bits 5") {
  MUST(cap_on_fault(remember));
  cap_mask_interrupts(true);
  MUST(ProcessControl_interrupt(control, 0, 1));
  MUST(ProcessControl_interrupt(control, 1, 4));
  spin();
  note("%u entries", entries);
  cap_mask_interrupts(false);
  note("%u entry, bits %lu", entries, seen.interrupts);
}

CASE(interrupt_ends_a_wait_and_not_its_call, "0 completions; 1 entry; pending") {
  MUST(cap_on_fault(remember));
  pending *recv = begin(RECV(new_endpoint().owner));
  cap_thread thread;
  MUST(cap_thread_create(&thread, interrupt_first_thread, NULL));
  note("%ld completions", cap_enter(1, CAP_FOREVER));
  note("%u entry", entries);
  saw_so_far(recv);
}

CASE(completion_interrupts_a_spinning_thread, "bits 8000000000000000; timedOut") {
  MUST(cap_on_fault(remember));
  cap_operation alarm;
  cap_start(&alarm, &(cap_submission){.opcode = Opcode_TIMEOUT,
                                      .flags = CAP_FLAG_INTERRUPT,
                                      .timeout_ns = 3 * MILLISECOND});
  while (!entries) continue;
  note("bits %lx", seen.interrupts);
  saw(cap_complete(&alarm));
}

CASE(wait_without_a_time_out_outlasts_an_interrupt, "the sleep; 1 entry") {
  MUST(cap_on_fault(remember));
  cap_thread thread;
  MUST(cap_thread_create(&thread, interrupt_first_thread, NULL));
  cap_queue queue = {0};
  CAP_CALL(nap, 256, 256);
  Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(&nap, timer), 5 * MILLISECOND);
  cap_submit(&nap);
  cap_watch(&nap.operation, &queue, NULL);
  note(cap_wait_any(&queue, CAP_FOREVER) ? "the sleep" : "nothing");
  note("%u entry", entries);
}

ROLE(interruptible_spinner) {
  MUST(cap_on_fault(remember));
  while (!entries) continue;
  __asm__ volatile("" ::: "memory");
  note("bits %lx", seen.interrupts);
}

CASE(parent_interrupts_a_spinning_child, "bits 8000000000000000; exit 0") {
  cap_id child = START(interruptible_spinner);
  settle();
  MUST(ProcessHandle_interrupt(child, 0, 1ul << 63));
  saw_end(child);
}

CASE(interrupt_waits_for_a_stopped_child, "stopped; bits 2; exit 0") {
  cap_id child = START(interruptible_spinner);
  settle();
  MUST(ProcessHandle_stop(child));
  MUST(ProcessHandle_interrupt(child, 1, 2));
  settle();
  note("%s", ProcessState_name(inspect(child).state));
  MUST(ProcessHandle_resume(child));
  saw_end(child);
}

CASE(interrupt_that_cannot_be_delivered,
     "failed: the process has no fault handler; invalidArgument: there is no such thread; "
     "invalidArgument: an interrupt needs at least one bit; disconnected: the process has ended") {
  REFUSED(ProcessControl_interrupt(control, 1, 1));
  MUST(cap_on_fault(remember));
  REFUSED(ProcessControl_interrupt(control, UINT32_MAX, 1));
  REFUSED(ProcessControl_interrupt(control, 1, 0));
  cap_id child = START(quitter);
  settle();
  REFUSED(ProcessHandle_interrupt(child, 0, 1));
}

CASE(interrupt_with_no_room_for_a_frame, "fault memory") {
  MUST(ProcessControl_setFaultStack(control, (uintptr_t)map_pages(1, 0), PAGE));
  MUST(cap_on_fault(remember));
  saw(ProcessControl_interrupt(control, 1, 1));
}

CASE(interrupting_takes_the_rights_of_killing,
     "failed: the process has protection protected/10, and the caller none; "
     "failed: the process's descriptor does not allow kill") {
  saw(ProcessHandle_interrupt(START(sleeper, .binary = LOW), 0, 1));
  saw(ProcessHandle_interrupt(START(sleeper, .allow = BIT(HandleOperation_STOP)), 0, 1));
}

// Control-flow integrity

static void fault_and_recover(void) {
  MUST(cap_on_fault(make_writable));
  write_to(map_pages(1, READ));
  MUST(ProcessControl_interrupt(control, 0, 1));
  MUST(cap_on_fault(NULL));
  char *page = map_pages(1, READ);
  saw(cap_try_access(page, PAGE, write_to, page));
}

CASE_IN(handlers_work_under_control_flow_integrity, "badAddress; badAddress; 4 entries",
        .mitigations = CFIB | CFIF) {
  fault_and_recover();
  use_fault_stack();
  fault_and_recover();
  note("%u entries", entries);
}

CASE_IN(resume_elsewhere_must_land_on_endbr, "invalidOpcode 6; fault controlFlow",
        .mitigations = CFIF) {
  MUST(cap_on_fault(skip_two_bytes));
  __asm__ volatile("ud2; nop");
}

CASE_IN(breach_of_control_flow_is_never_handled, "fault controlFlow", .mitigations = CFIB) {
  MUST(cap_on_fault(note_and_exit));
  __asm__ volatile("lea 1f(%%rip), %%rax; push %%rax; ret; 1:" ::: "rax", "memory");
}
