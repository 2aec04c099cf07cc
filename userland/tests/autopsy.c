// Gets into the state that its first argument names, for a dump to record.
#include <capvm/capvm.h>

#define KEEP __attribute__((noipa))
#define FIXED ((char *)0x10000000)

enum { PAGE = 4096, READ_WRITE = PERMIT_READ | PERMIT_WRITE };

static cap_id control, memory, timer;
static uint32_t never;

int answer = 1;

// Three pages that nothing reads, so that the middle one is never resident.
const char untouched[3 * PAGE] = {[PAGE + 100] = 'u', 'n', 's', 'e', 'e', 'n'};
const char *volatile pointer = untouched;

KEEP static void *parked(void *unused) {
  CAP_CHECK(ProcessControl_park(control, (uintptr_t)&never, 0, CAP_FOREVER, NULL));
  return unused;
}

KEEP static int inner(volatile int *address, int depth) {
  __asm__ volatile("movq %0, %%xmm7" : : "r"(0x1122334455667788) : "xmm7");
  *address = depth;
  return depth;
}

KEEP static int outer(int depth) { return inner((int *)0x10, depth + 1) + 1; }

KEEP static void *crasher(void *unused) {
  CAP_CHECK(Timer_sleep(timer, 1000000));
  answer = outer(41);
  return unused;
}

KEEP static void crash(void) {
  cap_thread first, second;
  answer = 1234;
  CAP_CHECK(cap_thread_create(&first, parked, NULL));
  CAP_CHECK(cap_thread_create(&second, crasher, NULL));
  CAP_CHECK(cap_thread_join(&second, NULL));
}

static void map_fixed(size_t pages) {
  CAP_CHECK(VirtualMemory_map(memory, (uintptr_t)FIXED, pages * PAGE, READ_WRITE, NULL));
}

// Leaves two completions, a pending call and a submission.
static void fill_ring(void) {
  CAP_CALL(nap, 256, 256);
  CAP_CALL(join, 256, 256);
  CAP_CALL(unpark, 256, 256);
  CAP_CALL(note, 256, 256);
  Timer_sleep_params_set_nanoseconds(Timer_sleep_begin(&nap, timer), 5000000000);
  ProcessControl_joinThread_params_set_thread(ProcessControl_joinThread_begin(&join, control), 9);
  ProcessControl_unpark_params_set_address(ProcessControl_unpark_begin(&unpark, control),
                                           (uintptr_t)&never);
  ProcessControl_note_params_set_text(ProcessControl_note_begin(&note, control),
                                      "last \033[2Jwords");
  cap_submit(&nap);
  cap_submit(&join);
  cap_submit(&unpark);
  cap_enter(0, 0);
  cap_submit(&note);
  __builtin_trap();
}

// Text across two pages, a file, and shared memory that was written through another mapping.
static void fill_memory(void) {
  map_fixed(2);
  FIXED[PAGE] = 1;  // The second page gets its frame first.
  cap_snprintf(FIXED + PAGE - 4, 16, "%s-%d", "seam", 42);

  cap_id object;
  uint64_t writer;
  CAP_CHECK(FrameAllocator_allocate(cap_need("frames", 0), 2 * PAGE, &object));
  CAP_CHECK(VirtualMemory_mapObject(memory, 0, 2 * PAGE, READ_WRITE, object, 0, &writer));
  cap_snprintf((char *)writer + PAGE, 16, "%s-%d", "shared", 42);
  CAP_CHECK(VirtualMemory_unmap(memory, writer, 2 * PAGE));
  CAP_CHECK(VirtualMemory_mapObject(memory, 0x20000000, PAGE, PERMIT_READ, object, PAGE, NULL));
  CAP_CHECK(VirtualMemory_mapFile(memory, 0x30000000, PAGE, PERMIT_READ, cap_need("files", 0),
                                  "/note", 0, NULL));
  CAP_CHECK(VirtualMemory_map(memory, 0x40000000, PAGE, PERMIT_READ | PERMIT_EXECUTE, NULL));
  CAP_CHECK(VirtualMemory_map(memory, 0x50000000, 512 << 20, READ_WRITE, NULL));
  __builtin_trap();
}

static void touch(size_t mebibytes) {
  map_fixed(mebibytes * 256);
  for (size_t i = 0; i < mebibytes * 256; i++) *(size_t *)(FIXED + i * PAGE) = i + 1;
  __builtin_trap();
}

// More areas than an ELF header can count.
static void shred(void) {
  enum { PAGES = 66000 };
  map_fixed(PAGES);
  FIXED[(PAGES - 1) * PAGE] = 77;
  for (size_t i = 0; i < PAGES; i += 2) {
    CAP_CHECK(VirtualMemory_protect(memory, (uintptr_t)FIXED + i * PAGE, PAGE, PERMIT_READ));
  }
  __builtin_trap();
}

int main(int argc, char **argv) {
  control = cap_need("control", ProcessControl_ID);
  memory = cap_need("memory", VirtualMemory_ID);
  timer = cap_need("timer", Timer_ID);
  const char *mode = argc > 1 ? argv[1] : "";
  if (!strcmp(mode, "crash")) crash();
  if (!strcmp(mode, "deadlock")) parked(NULL);
  if (!strcmp(mode, "ring")) fill_ring();
  if (!strcmp(mode, "memory")) fill_memory();
  if (!strcmp(mode, "shred")) shred();
  if (!strcmp(mode, "touch")) {
    size_t mebibytes = 0;
    for (const char *digit = argv[2]; *digit; digit++) mebibytes = mebibytes * 10 + (*digit - '0');
    touch(mebibytes);
  }
  while (!strcmp(mode, "spin")) __asm__ volatile("" ::: "memory");
  return *pointer;
}
