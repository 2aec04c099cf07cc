// Does what a hijacked process would. Each trick works, unless a mitigation stops it.
#include <capvm/capvm.h>

#define REFUSED 13
#define ENDBR64_BYTES 4

static const char *name;

static _Noreturn void get_away(void) {
  cap_printf("%s: got away with it\n", name);
  cap_exit(0);
}

static void attempt(cap_status status) {
  if (status == CAP_OK) return;
  cap_printf("%s: refused: %s\n", name, cap_last_message());
  cap_exit(REFUSED);
}

static void inject_code(void) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  uint64_t page;
  CAP_CHECK(VirtualMemory_map(memory, 0, 4096, PERMIT_WRITE, &page));
  *(uint8_t *)page = 0xc3;  // ret
  attempt(VirtualMemory_protect(memory, page, 4096, PERMIT_EXECUTE));
  ((void (*)(void))page)();
}

static void breed(void) {
  cap_child child;
  attempt(cap_fork(cap_need("spawner", ProcessSpawner_ID), &child));
  if (child.pid == 0) cap_exit(0);
}

static void run_fixed_image(void) {
  attempt(cap_exec(cap_need("control", ProcessControl_ID), "/bin/hello", NULL, NULL,
                   cap_granted()->entries, cap_granted()->count));
}

// As a buffer overflow would. The extra word leaves the stack aligned as after a call.
static void return_elsewhere(void) {
  __asm__ volatile("and $-16, %%rsp; push %0; push %0; ret" : : "r"(get_away));
}

static void call_into_the_middle(void) {
  void (*volatile target)(void) = (void (*)(void))((uintptr_t)get_away + ENDBR64_BYTES);
  target();
}

int main(int argc, char **argv) {
  static const struct {
    const char *name;
    void (*run)(void);
  } tricks[] = {{"inject-code", inject_code},
                {"breed", breed},
                {"run-fixed-image", run_fixed_image},
                {"return-elsewhere", return_elsewhere},
                {"call-into-the-middle", call_into_the_middle}};
  name = argv[0];
  for (size_t i = 0; argc == 2 && i < sizeof tricks / sizeof *tricks; i++) {
    if (strcmp(argv[1], tricks[i].name) != 0) continue;
    cap_printf("%s: I will %s\n", name, argv[1]);
    tricks[i].run();
    get_away();
  }
  cap_die("name one trick");
}
