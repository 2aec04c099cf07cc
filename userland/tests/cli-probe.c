// Does what its first argument says, for the tests of `capvm run` and the Java API.
#include <capvm/capvm.h>

static cap_id console;

static void cat(void) {
  char line[4096];
  for (size_t size = 1; size > 0;) {
    CAP_CHECK(Console_read(console, sizeof line, line, sizeof line, &size));
    CAP_CHECK(Console_write(console, line, size, Console_Stream_OUTPUT));
  }
}

// Reads a line, and says so while the read is pending.
static void prompt(void) {
  CAP_CALL(read, 256, 256);
  Console_read_params_set_maxBytes(Console_read_begin(&read, console), 80);
  cap_submit(&read);
  CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 1000000));
  cap_printf("still running\n");
  CAP_CHECK(cap_await(&read));
  cap_printf("got a line\n");
}

static void show_luck(void) {
  uint64_t luck = 0;
  uint64_t now = 0;
  size_t size;
  CAP_CHECK(Entropy_read(cap_need("entropy", Entropy_ID), sizeof luck, &luck, sizeof luck, &size));
  CAP_CHECK(Timer_now(cap_need("timer", Timer_ID), &now));
  cap_printf("%lx at %lu\n", luck, now);
}

static void interleave(void) {
  for (int i = 0; i < 1000; i++) (i % 3 ? cap_printf : cap_eprintf)("%d\n", i);
}

static void park_for_ever(void) {
  static uint32_t word;
  ProcessControl_ParkOutcome outcome;
  CAP_CHECK(ProcessControl_park(cap_need("control", ProcessControl_ID), (uint64_t)&word, 0,
                                UINT64_MAX, &outcome));
}

static bool is(const char *mode, const char *name) { return strcmp(mode, name) == 0; }

int main(int argc, char **argv) {
  console = cap_need("console", Console_ID);
  const char *mode = argc > 1 ? argv[1] : "args";
  if (is(mode, "args")) {
    for (int i = 0; i < argc; i++) cap_printf("[%s]\n", argv[i]);
  } else if (is(mode, "caps")) {
    const cap_set *set = cap_granted();
    for (uint32_t i = 0; i < set->count; i++) cap_printf("%s\n", set->entries[i].name);
  } else if (is(mode, "spin")) {
    cap_printf("spinning\n");
    for (;;) __asm__ volatile("");
  } else if (is(mode, "reserve")) {
    CAP_CHECK(VirtualMemory_map(cap_need("memory", 0), 1ul << 46, 1ul << 45, 0, NULL));
    return *(volatile char *)(1ul << 46);
  } else if (is(mode, "yes")) {
    for (;;) cap_printf("%1000s\n", "y");
  } else if (is(mode, "exit")) {
    return 256 + 42;
  }
  if (is(mode, "cat")) cat();
  if (is(mode, "prompt")) prompt();
  if (is(mode, "luck")) show_luck();
  if (is(mode, "interleave")) interleave();
  if (is(mode, "deadlock")) park_for_ever();
  if (is(mode, "opcode")) __asm__ volatile("ud2");
  if (is(mode, "breakpoint")) __asm__ volatile("int3");
  if (is(mode, "divide")) __asm__ volatile("xor %%ecx, %%ecx; div %%ecx" ::: "rax", "rcx", "rdx");
  if (is(mode, "memory")) __asm__ volatile("movb $0, 0");
  if (is(mode, "syscall")) __asm__ volatile("mov $39, %%eax; syscall" ::: "rax", "rcx", "r11");
  return 0;
}
