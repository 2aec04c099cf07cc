// Takes a process from the ABI's entry to `main`.
#include <capvm/freestanding.h>
#include <capvm/start.h>

#define LASTING_STRINGS 128

typedef void hook(void);

// The linker provides these.
extern hook *const __preinit_array_start[], *const __preinit_array_end[];
extern hook *const __init_array_start[], *const __init_array_end[];
extern hook *const __fini_array_start[], *const __fini_array_end[];

int main(int argc, char **argv, char **envp);

char **environ;

void exit(int code) {
  // Static, so that a destructor that calls `exit` does not run again.
  static size_t done;
  while (done < (size_t)(__fini_array_end - __fini_array_start)) (*(__fini_array_end - ++done))();
  cap_exit(code);
}

static char *split(char *strings, uint32_t count, char **list) {
  for (uint32_t i = 0; i < count; i++) {
    list[i] = strings;
    strings += strlen(strings) + 1;
  }
  list[count] = NULL;
  return strings;
}

_Noreturn void _start(cap_ring *ring, uint64_t pid, const cap_set *granted) {
  (void)pid;
  cap_runtime_start(ring, granted);

  cap_arguments *arguments = (cap_arguments *)ARGUMENTS_ADDRESS;
  // This stack goes if its thread exits before the others, so only a very long list is kept on it.
  static char *lasting[LASTING_STRINGS];
  size_t count = arguments->argc + 1 + arguments->envc + 1;
  char **argv = count <= LASTING_STRINGS ? lasting : __builtin_alloca(count * sizeof *argv);
  environ = argv + arguments->argc + 1;
  split(split(arguments->strings, arguments->argc, argv), arguments->envc, environ);

  for (hook *const *run = __preinit_array_start; run != __preinit_array_end; run++) (*run)();
  for (hook *const *run = __init_array_start; run != __init_array_end; run++) (*run)();
  exit(main((int)arguments->argc, argv, environ));
}
