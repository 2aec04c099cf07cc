// A thread's registers survive every switch, and a new thread sees nobody else's.
#include "harness.h"

// As `fxsave` writes it.
typedef struct {
  _Alignas(16) uint16_t x87_control;
  uint16_t x87_status;
  uint8_t x87_in_use, last_instruction[19];
  uint32_t sse_control, sse_control_mask;
  uint8_t x87[8][16], sse[16][16], reserved[96];
} fpu_state;

// The suite is linked to start at `record_entry`, and threads can start at `record_thread_entry`.
// Both save the FPU and the OR of all registers that the ABI gives no value.
fpu_state fpu_at_entry;
uint64_t others_at_entry;
void record_thread_entry(void);
__asm__(
    ".pushsection .text\n"
    ".macro record\n"
    "  endbr64\n"
    "  fxsave fpu_at_entry(%rip)\n"
    "  .irp other, rbx, rcx, rbp, r8, r9, r10, r11, r12, r13, r14, r15\n"
    "    or %\\other, %rax\n"
    "  .endr\n"
    "  mov %rax, others_at_entry(%rip)\n"
    ".endm\n"
    ".globl record_entry\n"
    "record_entry: record\n"
    "  jmp _start\n"
    "record_thread_entry: record\n"
    "1: jmp 1b\n"
    ".popsection");

static fpu_state pattern(uint8_t byte) {
  unsigned rounding = byte & 3u;
  fpu_state state = {.x87_control = 0x37f | rounding << 10,
                     .x87_in_use = 0xff,
                     .sse_control = 0x1f80 | rounding << 13};
  for (int i = 0; i < 8; i++) memset(state.x87[i], byte + i, 10);
  for (int i = 0; i < 16; i++) memset(state.sse[i], byte + i, 16);
  return state;
}

static void compare(const fpu_state *a, const fpu_state *b) {
  bool sse = a->sse_control == b->sse_control && !memcmp(a->sse, b->sse, sizeof a->sse);
  bool x87 = a->x87_control == b->x87_control && a->x87_in_use == b->x87_in_use;
  for (int i = 0; i < 8; i++) x87 = x87 && !memcmp(a->x87[i], b->x87[i], 10);
  note("SSE %s, x87 %s", sse ? "as expected" : "differs", x87 ? "as expected" : "differs");
}

#define AS_EXPECTED "SSE as expected, x87 as expected"

static void load_pattern(uint8_t byte) {
  fpu_state state = pattern(byte);
  __asm__ volatile("fxrstor %0" : : "m"(state));
}

static void *scribble(void *unused) {
  for (;;) load_pattern(0xa2);
  return unused;
}

ROLE(scribbler) { scribble(NULL); }

// One statement, so that the compiler uses no register in between.
#define CHECK_ACROSS(code)                                                 \
  do {                                                                     \
    fpu_state before = pattern(0x51), after;                               \
    __asm__ volatile("fxrstor %1; " code "; fxsave %0"                     \
                     : "=m"(after)                                         \
                     : "m"(before)                                         \
                     : "rax", "rcx", "rdi", "rsi", "r11", "cc", "memory"); \
    compare(&before, &after);                                              \
  } while (0)

#define FIVE_SLICES "mov $1250000, %%ecx; 1: dec %%ecx; jnz 1b"

CASE(registers_survive_preemption, AS_EXPECTED) {
  START(scribbler);
  CHECK_ACROSS(FIVE_SLICES);
  CHECK(inspect(control).forced_switches >= 3);
}

CASE(registers_survive_a_sibling_thread, AS_EXPECTED) {
  cap_thread thread;
  MUST(cap_thread_create(&thread, scribble, NULL));
  CHECK_ACROSS(FIVE_SLICES);
}

CASE(registers_survive_blocking, AS_EXPECTED) {
  START(scribbler);
  CHECK_ACROSS("mov $0xca1, %%eax; mov $1, %%edi; mov $3000000, %%esi; syscall");
}

ROLE(entry_checker) {
  compare(&fpu_at_entry, &(fpu_state){.x87_control = 0x37f, .sse_control = 0x1f80});
  CHECK(others_at_entry == 0);
}

CASE(registers_do_not_leak_to_a_child, AS_EXPECTED "; exit 0") {
  load_pattern(0x51);
  saw_end(START(entry_checker));
}

CASE(registers_do_not_leak_through_exec, AS_EXPECTED) {
  load_pattern(0x51);
  MUST(exec_role(SUITE, &entry_checker));
}

CASE(registers_do_not_leak_to_a_thread, AS_EXPECTED) {
  fpu_at_entry = pattern(0x51);
  load_pattern(0x51);
  MUST(ProcessControl_createThread(control, (uintptr_t)record_thread_entry, 0, 0, NULL));
  settle();
  entry_checker.play();
}
