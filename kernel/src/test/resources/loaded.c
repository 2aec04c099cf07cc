// Exits with 42 if the loader gave it everything, else with the number of the first thing missing.

static __thread char odd = 3;
static __thread long aligned __attribute__((aligned(TLS_ALIGNMENT))) = 7;
static __thread int zeroed[100];
static int data = 5;
static char bss[100000];
static int *pointers[200] = {[0 ... 199] = &data};
static __thread int *local_pointer = &data;
static const char *const text = "text";

// Hides a value from the optimiser.
static void *opaque(const void *pointer) {
  __asm__("" : "+r"(pointer));
  return (void *)pointer;
}

static int check(const unsigned *ring, long pid, long capset, long frame) {
  if (ring != (void *)0xfff00000 || ring[0] != 0x474e4952 || pid != 1 || capset != 0) return 1;
  if (frame != 0x400000 - 16) return 2;
  if (*(char *)opaque(&odd) != 3 || *(long *)opaque(&aligned) != 7) return 3;
  if ((long)opaque(&aligned) % TLS_ALIGNMENT != 0) return 4;
  for (int i = 0; i < 100; i++) {
    if (*(int *)opaque(&zeroed[i]) != 0) return 5;
  }
  for (unsigned i = 0; i < sizeof bss; i++) {
    if ((*(char *)opaque(&bss[i]))++ != 0) return 6;
  }
  for (int i = 0; i < 200; i++) {
    if (**(int **)opaque(&pointers[i]) != 5) return 7;
  }
  if (*(int **)opaque(&local_pointer) != &data) return 8;
  return (*(char **)opaque(&text))[1] == 'e' ? 42 : 9;
}

void _start(const unsigned *ring, long pid, long capset) {
  int code = check(ring, pid, capset, (long)__builtin_frame_address(0));
#ifdef __x86_64__
  __asm__ volatile("syscall" : : "a"(0xca0), "D"(code));
#endif
}
