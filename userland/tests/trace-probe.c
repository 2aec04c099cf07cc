// Does what its first argument says, for the tests of traces, replay and exploration.
#include <capvm/capvm.h>

#define SELF "/bin/trace-probe"

static cap_id control;
static cap_id spawner;

static void in_thread(cap_thread *thread, void *(*run)(void *), void *argument) {
  CAP_CHECK(cap_thread_create(thread, run, argument));
}

static void *note(void *text) {
  CAP_CHECK(ProcessControl_note(control, text));
  return NULL;
}

__attribute__((naked)) static void ignore_syscall(void) { __asm__("jmp *%rcx"); }

static void forbid_children(void) {
  CAP_CALL(call, 256, 256);
  ProcessControl_restrict_params_builder params = ProcessControl_restrict_begin(&call, control);
  Mitigation_list_set(ProcessControl_restrict_params_init_mitigations(params, 1), 0,
                      Mitigation_NO_CHILD_PROCESS);
  CAP_CHECK(cap_await(&call));
}

static void live(void) {
  cap_thread thread;
  in_thread(&thread, note, "in a thread");
  CAP_CHECK(cap_thread_join(&thread, NULL));
  CAP_CHECK(ProcessControl_setSyscallHandler(control, (uint64_t)ignore_syscall));
  __asm__ volatile("mov $39, %%eax; syscall" ::: "rax", "rcx", "r11");
  cap_child child;
  CAP_CHECK(cap_fork(spawner, &child));
  if (child.pid == 0) {
    forbid_children();
    const cap_set *caps = cap_granted();
    CAP_CHECK(cap_exec(control, SELF, (const char *[]){"child", "crash", NULL}, NULL, caps->entries,
                       caps->count));
  }
  cap_ending ending;
  CAP_CHECK(cap_wait(child.handle, &ending));
}

// Gives each argument to a child as its name, and to the trace as a note.
static int take_names(char **names) {
  cap_ending ending = {0};
  for (; *names; names++) {
    note(*names);
    cap_child child;
    cap_spawn_options options = {
        .binary = SELF, .name = *names, .args = (const char *[]){"child", "fail", NULL}};
    CAP_CHECK(cap_spawn(spawner, &options, &child));
    CAP_CHECK(cap_wait(child.handle, &ending));
  }
  return ending.shell_status;
}

static volatile bool flag;

static void *echo_until_the_end(void *count) {
  cap_id console = cap_need("console", Console_ID);
  char line[80];
  for (size_t size = 1; size > 0;) {
    CAP_CHECK(Console_read(console, sizeof line - 1, line, sizeof line - 1, &size));
    line[size] = '\0';
    cap_printf("%lu: %s", *(volatile uint64_t *)count, line);
  }
  flag = true;
  return NULL;
}

// What it prints depends on when each line of input comes.
static void time_input(void) {
  static volatile uint64_t count;
  cap_thread reader;
  in_thread(&reader, echo_until_the_end, (void *)&count);
  while (!flag) {
    if (++count % 1000000 == 0) CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 2000000));
  }
}

static cap_mutex locks[2];

static void *lock_both(void *first) {
  for (int i = 0; i < 20; i++) {
    cap_mutex_lock(&locks[(size_t)first]);
    note("holding one");
    cap_mutex_lock(&locks[1 - (size_t)first]);
    cap_mutex_unlock(&locks[0]);
    cap_mutex_unlock(&locks[1]);
  }
  return NULL;
}

static void lock_in_both_orders(void) {
  cap_thread other;
  in_thread(&other, lock_both, (void *)1);
  lock_both((void *)0);
  CAP_CHECK(cap_thread_join(&other, NULL));
}

static void *raise_flag(void *unused) {
  flag = true;
  return unused;
}

// Lowering the flag after the thread has started can wipe out its signal.
static void spin_until_flag(bool lower_late) {
  cap_thread other;
  in_thread(&other, raise_flag, NULL);
  note("started");
  if (lower_late) flag = false;
  while (!flag) {
  }
}

__attribute__((noinline)) static int allocate(bool check) {
  for (int i = 0; i < 8; i++) {
    volatile char *block = malloc(1 << 20);
    if (check && !block) return 1;
    *block = 1;
  }
  return 0;
}

static bool is(const char *mode, const char *name) { return strcmp(mode, name) == 0; }

int main(int argc, char **argv) {
  const char *mode = argc > 1 ? argv[1] : "";
  if (is(mode, "fail")) return 3;
  if (is(mode, "crash")) __asm__ volatile("movb $0, 8");
  control = cap_need("control", ProcessControl_ID);
  spawner = cap_need("spawner", ProcessSpawner_ID);
  if (is(mode, "names")) return take_names(argv + 2);
  if (is(mode, "careful") || is(mode, "careless")) return allocate(is(mode, "careful"));
  if (is(mode, "life")) live();
  if (is(mode, "time-input")) time_input();
  if (is(mode, "locks")) lock_in_both_orders();
  if (is(mode, "spin-wait") || is(mode, "lost-signal")) spin_until_flag(is(mode, "lost-signal"));
  return 0;
}
