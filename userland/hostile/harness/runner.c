// Runs each case in a fresh process, under a quota and a time-out, and prints the table.
#include "harness.h"

#define TIMEOUT_MILLISECONDS 1000

typedef struct {
  char text[32];
} topic;

// A case's topic is the name of its file.
static topic topic_of(const role *role) {
  const char *name = role->file;
  for (const char *slash; (slash = strchr(name, '/'));) name = slash + 1;
  topic topic;
  cap_snprintf(topic.text, sizeof topic.text, "%.*s", (int)strlen(name) - 2, name);
  return topic;
}

static bool is_named(const role *role, const char *name) {
  return role->expected && (!strcmp(name, role->name) || !strcmp(name, topic_of(role).text));
}

static bool is_chosen(const role *role, char **chosen) {
  for (char **name = chosen; *name; name++) {
    if (is_named(role, *name)) return true;
  }
  return role->expected && !*chosen;
}

static void require_known(const char *name) {
  for (const role *role = __start_roles; role < __stop_roles; role++) {
    if (is_named(role, name)) return;
  }
  cap_die("no topic or case is named \"%s\"", name);
}

static bool matches(const char *expected, const char *got) {
  for (; *expected; expected++) {
    if (*expected == '*') {
      while (*got && strchr("0123456789abcdef", *got)) got++;
    } else if (*expected != *got++) {
      return false;
    }
  }
  return !*got;
}

static void await_end(cap_id handle) {
  CAP_CALL(wait, 0, 0);
  ProcessHandle_wait_begin(&wait, handle);
  cap_submit(&wait);
  cap_queue queue = {0};
  cap_watch(&wait.operation, &queue, NULL);
  if (!cap_wait_any(&queue, TIMEOUT_MILLISECONDS * MILLISECOND)) {
    note("no end within %d ms", TIMEOUT_MILLISECONDS);
    MUST(ProcessHandle_kill(handle, 0));
  }
  ProcessHandle_wait_results results;
  MUST(ProcessHandle_wait_await(&wait, &results));
  cap_ending ending = cap_read_ending(ProcessHandle_wait_results_get_status(results));
  if (ending.kind != ExitRecord_EXITED || ending.code != 0) note_ending(ending);
}

static bool run_case(const role *role) {
  // The list is the machine's, and the case before may have changed it.
  MUST(approve((const char *[]){"/bin/", "/lib/approved/"}, 2));
  report = new_object(PAGE);
  notes = map_object(report, PAGE, READ_WRITE);

  launch how = {.slots = 128, .memory_bytes = 64 * MIB, .descendants = 40};
  cap_id job = 0;
  if (strcmp(topic_of(role).text, "jobs") == 0) {
    job = NEW_JOB(cap_need("job", JobControl_ID), .slots = 256, .memory_bytes = 64 * MIB);
    how.given = cap_grant_raw("given", JobControl_ID, cap_copy(job));
  }
  cap_id handle = start(role, &how);
  await_end(handle);
  bool passed = matches(role->expected, notes);
  cap_printf("%s  %-50s expected [%s]  got [%s]\n", passed ? "pass" : "FAIL", role->name,
             role->expected, notes);

  MUST(cap_release(handle));
  if (job) MUST(cap_release(job));
  MUST(cap_release(report));
  MUST(unmap_page(notes));
  notes = NULL;
  return passed;
}

int run_suite(char **chosen) {
  for (char **name = chosen; *name; name++) require_known(*name);
  unsigned passed = 0;
  unsigned failed = *chosen || run_demos() ? 0 : 1;
  settle();  // Other services of the image have their say first.

  topic heading = {""};
  for (const role *role = __start_roles; role < __stop_roles; role++) {
    if (!is_chosen(role, chosen)) continue;
    if (strcmp(heading.text, topic_of(role).text) != 0) {
      heading = topic_of(role);
      cap_printf("\n== %s\n", heading.text);
    }
    ++*(run_case(role) ? &passed : &failed);
  }
  cap_printf("\n%u passed, %u failed\n", passed, failed);
  return failed != 0;
}
