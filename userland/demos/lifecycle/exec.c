// Exec replaces memory and threads, and keeps the identity and the capabilities that it is told to.
#include "scenes.h"

static volatile int marker;

static void report(const char *when) {
  facts own = own_facts();
  cap_printf("%s: pid %u, GUID %s, %u capabilities, marker %d\n", when, own.pid, own.guid,
             cap_granted()->count, marker);
}

static void *replace_image(void *unused) {
  const cap_set_entry keep[] = {{.id = console, .name = "console"},
                                {.id = control, .name = "control"}};
  const char *args[] = {"exec", "a second thread", NULL};
  CAP_CHECK(cap_exec(control, PROGRAM, args, NULL, keep, 2));
  return unused;
}

void show_exec(void) {
  marker = 1;
  report("before");
  cap_status status = cap_exec(control, "/bin/missing", NULL, NULL, NULL, 0);
  cap_printf("exec of a missing file: %s\n", cap_status_name(status));
  report("intact");

  cap_thread thread;
  CAP_CHECK(cap_thread_create(&thread, replace_image, NULL));
  park_for_ever();
}

void show_exec_done(char **argv) {
  cap_printf("exec from %s: done\n", argv[1]);
  report("after");
}
