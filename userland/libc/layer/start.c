// Takes a process from capvm's entry to musl's `_start`, with the stack that Linux would give it.
#include <elf.h>
#include <sys/syscall.h>

#include "layer.h"

#define LINUX_STACK_BYTES (8 << 20)
#define GUARD_BYTES (256 << 10)
#define RANDOM_BYTES 16
#define AUXILIARY_WORDS 32
#define CANNOT_START 126

extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));
void _start(void);

struct granted caps;
struct process process;

static thread first_thread;
static watcher first_watcher;
static _Alignas(16) uint8_t first_layer_stack[LAYER_STACK_BYTES];

static _Noreturn void cannot_start(const char *name, const char *reason) {
  cap_eprintf("%s: %s\n", name, reason);
  cap_exit(CANNOT_START);
}

// For whoever types `./program` on the host, where it would crash without a word.
static _Noreturn void refuse_linux(void) {
  static const char reason[] = "this program was built for capvm; start it with capvm run\n";
  long number = SYS_write;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(2L), "S"(reason), "d"(sizeof reason - 1)
                   : "rcx", "r11", "memory");
  __asm__ volatile("syscall" : : "a"((long)SYS_exit_group), "D"((long)CANNOT_START));
  __builtin_unreachable();
}

static void take_over_syscalls(const char *name) {
  caps = (struct granted){.console = cap_find_interface(Console_ID),
                          .control = cap_find_interface(ProcessControl_ID),
                          .entropy = cap_find_interface(Entropy_ID),
                          .frames = cap_find_interface(FrameAllocator_ID),
                          .memory = cap_find_interface(VirtualMemory_ID),
                          .root = cap_find_interface(Directory_ID),
                          .spawner = cap_find_interface(ProcessSpawner_ID),
                          .timer = cap_find_interface(Timer_ID)};
  if (ProcessControl_setSyscallHandler(caps.control, (uintptr_t)syscall_entry) != CAP_OK) {
    cannot_start(name,
                 "a program with libc cannot start without control of its own process\n"
                 "  add control = \"kernel:control\" to its caps");
  }
  first_thread.id = process.pid;
  first_thread.stack_top = first_layer_stack + sizeof first_layer_stack;
  watcher_init(first_thread.watcher = &first_watcher);
  process.threads = &first_thread;
  CAP_CHECK(cap_thread_set_fs(caps.control, 0));
  cap_thread_attach(&first_thread.runtime, cap_current_ring(), caps.control, 0);
}

static void start_afresh(const char *name) {
  process.umask = 022;
  process.first_name = name;
  strcpy(process.directory, "/");
  cap_snprintf(process.executable, sizeof process.executable, "/bin/%s", name);
  descriptors[0] = (descriptor){.kind = INPUT, .flags = O_RDONLY};
  descriptors[1] = (descriptor){.kind = OUTPUT, .flags = O_WRONLY};
  descriptors[2] = (descriptor){.kind = ERROR, .flags = O_WRONLY};
}

static const Elf64_Phdr *program_headers(void) {
  return (const Elf64_Phdr *)((uintptr_t)&__ehdr_start + __ehdr_start.e_phoff);
}

// Returns its top, or null if the kernel's own stack has to do.
static uint8_t *map_stack(size_t argument_bytes) {
  process.stack_bytes = LINUX_STACK_BYTES;
  for (unsigned i = 0; i < __ehdr_start.e_phnum; i++) {
    const Elf64_Phdr *header = &program_headers()[i];
    if (header->p_type == PT_GNU_STACK && header->p_memsz) process.stack_bytes = header->p_memsz;
  }
  size_t size = GUARD_BYTES + roundup(process.stack_bytes + argument_bytes, PAGE_SIZE);
  long start = caps.memory ? map_private(size) : -EPERM;
  if (start < 0) return NULL;
  sys_mprotect((uint64_t)start, GUARD_BYTES, PROT_NONE);
  return (uint8_t *)start + size;
}

static void write_auxiliary_vector(uint64_t *to, const uint8_t *random) {
  const uint64_t pairs[AUXILIARY_WORDS / 2][2] = {
      {AT_PHDR, (uintptr_t)program_headers()},
      {AT_PHENT, sizeof(Elf64_Phdr)},
      {AT_PHNUM, __ehdr_start.e_phnum},
      {AT_PAGESZ, PAGE_SIZE},
      {AT_ENTRY, (uintptr_t)_start},
      {AT_UID, USER_ID},
      {AT_EUID, USER_ID},
      {AT_GID, USER_ID},
      {AT_EGID, USER_ID},
      {AT_SECURE, 0},
      {AT_CLKTCK, 100},
      {AT_RANDOM, (uintptr_t)random},
      {AT_EXECFN, (uintptr_t)process.executable},
  };
  memcpy(to, pairs, sizeof pairs);
}

static bool starts_with(const char *text, const char *prefix) {
  return !strncmp(text, prefix, strlen(prefix));
}

_Noreturn void capvm_libc_start(cap_ring *ring, uint64_t pid, const cap_set *granted) {
  if (!ring) refuse_linux();  // Linux starts a program with RDI clear.
  const cap_arguments *arguments = (const cap_arguments *)ARGUMENTS_ADDRESS;
  const char *name = arguments->argc ? arguments->strings : "";
  cap_runtime_start(ring, granted);
  process.pid = (int)pid;
  take_over_syscalls(name);

  uint32_t count = arguments->argc + arguments->envc;
  const char *end = arguments->strings, *last = end;
  for (uint32_t i = 0; i < count; i++) {
    last = end;
    if (i >= arguments->argc && starts_with(last, "TERM=")) process.console_is_terminal = true;
    end += strlen(end) + 1;
  }
  if (arguments->envc && starts_with(last, HANDOVER_NAME)) {
    if (!handover_read(last + strlen(HANDOVER_NAME))) {
      cannot_start(name,
                   "the program that ran this one has a newer libc layer\n"
                   "  build both with the same capvm cc");
    }
    end = last;
    count--;
  } else {
    start_afresh(name);
  }

  // From the bottom: argc, argv, the environment, the auxiliary vector, random bytes, the strings.
  size_t vector_words = 1 + count + 2 + AUXILIARY_WORDS;
  size_t string_bytes = (size_t)(end - arguments->strings);
  size_t size = roundup(8 * vector_words + RANDOM_BYTES + string_bytes, 16);
  uint8_t *top = map_stack(size);
  // `resume` leaves this function's frame alone until it jumps, and nothing needs it after that.
  uint64_t *vector = top ? (void *)(top - size) : __builtin_alloca(size);
  uint8_t *random = (uint8_t *)(vector + vector_words);
  if (caps.entropy) sys_getrandom(random, RANDOM_BYTES, 0);
  char *string = memcpy(random + RANDOM_BYTES, arguments->strings, string_bytes);

  uint64_t *next = vector;
  *next++ = arguments->argc;
  for (uint32_t i = 0; i <= count; i++) {
    if (i == arguments->argc) *next++ = 0;
    *next++ = i < count ? (uintptr_t)string : 0;
    if (i < count) string += strlen(string) + 1;
  }
  write_auxiliary_vector(next, random);
  resume(&(frame){.rip = (uintptr_t)_start, .rsp = (uintptr_t)vector});
}
