// The shell's children. Each running job has a `wait` in flight, and one queue gathers those with
// the read of the next command, so the shell never blocks on one thing alone.
#include "shell.h"

typedef struct {
  uint32_t number;  // Zero if this place was never used.
  short_name name;
  bool running;
  bool succeeded;
  char ending[48];
  cap_child child;
  loans lent;
  cap_call wait;
  cap_word params[CAP_BUFFER_WORDS(0)];
  cap_word results[CAP_BUFFER_WORDS(0)];
} job;

static job jobs[MAX_JOBS];
static uint32_t last_number;
static cap_queue events;

static void describe_ending(job *ended, cap_ending ending) {
  ended->succeeded = ending.kind == ExitRecord_EXITED && ending.code == 0;
  if (ending.kind == ExitRecord_EXITED) {
    cap_snprintf(ended->ending, sizeof ended->ending, "exited with %d", ending.code);
  } else if (ending.kind == ExitRecord_FAULTED) {
    cap_snprintf(ended->ending, sizeof ended->ending, "died of a fault: %s",
                 FaultType_name((FaultType)ending.code));
  } else {
    strcpy(ended->ending, "was killed");
  }
}

static void report_end(job *ended) {
  ProcessHandle_wait_results results;
  CAP_CHECK(ProcessHandle_wait_await(&ended->wait, &results));
  cap_ending ending = cap_read_ending(ProcessHandle_wait_results_get_status(results));
  describe_ending(ended, ending);
  cap_printf("[%u] %s %s\n", ended->number, ended->name, ended->ending);
  if (ending.kind == ExitRecord_EXITED && ending.code && !find_loan(&ended->lent, "console")) {
    cap_eprintf("  it had no \"console\" on which to say why\n");
  }
  // Whatever the job passed on to others ends here too.
  end_loans(&ended->lent);
  CAP_CHECK(cap_release(ended->child.handle));
  ended->running = false;
}

void watch_with_jobs(cap_operation *operation) { cap_watch(operation, &events, NULL); }

bool await_or_report(cap_operation *operation) {
  cap_operation *done = cap_wait_any(&events, CAP_FOREVER);
  if (done == operation) return true;
  cap_eprintf("\n");  // Leaves the prompt's line.
  report_end(done->tag);
  return false;
}

// Returns false if no job ends in that time.
static bool report_next_end(uint64_t nanoseconds) {
  cap_operation *done = cap_wait_any(&events, nanoseconds);
  if (done) report_end(done->tag);
  return done != NULL;
}

void let_jobs_run(uint64_t nanoseconds) {
  while (report_next_end(nanoseconds)) continue;
}

// By number, or the newest of that name; a running one wins over one that has ended.
static job *find_job(const char *word) {
  uint32_t number = 0;
  bool by_number = parse_number(word, &number);
  job *found = NULL;
  for (job *at = jobs; at < jobs + MAX_JOBS; at++) {
    if (!at->number || (by_number ? at->number != number : strcmp(at->name, word) != 0)) continue;
    if (!found || (at->running == found->running ? at->number > found->number : at->running)) {
      found = at;
    }
  }
  if (!found) complain("no job \"%s\"\n  \"jobs\" lists their numbers and names", word);
  return found;
}

static job *find_running_job(const char *word) {
  job *found = find_job(word);
  if (!found || found->running) return found;
  complain("job %u has already ended: it %s", found->number, found->ending);
  return NULL;
}

// An unused place, or else that of the oldest job that has ended.
static job *free_place(void) {
  job *oldest = NULL;
  for (job *at = jobs; at < jobs + MAX_JOBS; at++) {
    if (!at->running && (!oldest || at->number < oldest->number)) oldest = at;
  }
  if (!oldest) complain("%d jobs are running, which is the limit\n  kill one first", MAX_JOBS);
  return oldest;
}

// Spawns PROGRAM [CAP...] [-- ARG...]. If it fails, nothing stays lent.
static bool start(char **words, const char *name, loans *lent, cap_child *child) {
  char path[MAX_LINE];
  if (!find_program(words[0], path)) return false;

  cap_grant grants[MAX_LOANS];
  bool ok = true;
  char **rest = words + 1;
  for (; ok && *rest && strcmp(*rest, "--") != 0; rest++) ok = lend(lent, *rest, grants);
  if (ok) {
    if (*rest) *rest = words[0];  // The place of "--" becomes argv[0].
    cap_spawn_options options = {.binary = path,
                                 .name = name,
                                 .args = *rest ? (const char *const *)rest : NULL,
                                 .grants = grants,
                                 .grant_count = lent->count};
    cap_status status = cap_spawn(cap_find_interface(ProcessSpawner_ID), &options, child);
    if (status == CAP_OK) return true;
    complain("cannot start %s: %s %s", path, cap_status_name(status), cap_last_message());
  }
  for (size_t i = 0; i < lent->count; i++) {
    if (grants[i].kind == CapGrant_RAW) CAP_CHECK(cap_release(grants[i].cap.id));
  }
  end_loans(lent);
  return false;
}

static job *start_job(char **words) {
  const char *base = words[0];
  for (const char *slash; (slash = strchr(base, '/'));) base = slash + 1;
  short_name name;
  cap_snprintf(name, sizeof name, "%s", base);

  job *fresh = free_place();
  if (!fresh || !start(words, name, &fresh->lent, &fresh->child)) return NULL;
  strcpy(fresh->name, name);
  fresh->number = ++last_number;
  fresh->running = true;
  cap_call_init(&fresh->wait, fresh->params, sizeof fresh->params, fresh->results,
                sizeof fresh->results);
  ProcessHandle_wait_begin(&fresh->wait, fresh->child.handle);
  cap_submit(&fresh->wait);
  cap_watch(&fresh->wait.operation, &events, fresh);
  return fresh;
}

static bool finish(job *awaited, uint64_t nanoseconds) {
  while (awaited->running) {
    if (!report_next_end(nanoseconds)) return complain("job %u is still running", awaited->number);
  }
  return awaited->succeeded;
}

bool spawn_job(char **words) {
  job *fresh = start_job(words);
  if (!fresh) return false;
  cap_printf("[%u] %s is pid %u, and holds", fresh->number, fresh->name, fresh->child.pid);
  print_loans(&fresh->lent);
  return true;
}

bool run_job(char **words) {
  job *fresh = start_job(words);
  return fresh && finish(fresh, CAP_FOREVER);
}

bool list_jobs(char **words) {
  (void)words;
  bool any = false;
  for (uint32_t shown = 0;; any = true) {
    job *next = NULL;
    for (job *at = jobs; at < jobs + MAX_JOBS; at++) {
      if (at->running && at->number > shown && (!next || at->number < next->number)) next = at;
    }
    if (!next) break;
    cap_printf("[%u] %s is pid %u, and holds", next->number, next->name, next->child.pid);
    print_loans(&next->lent);
    shown = next->number;
  }
  if (!any) cap_printf("no job is running\n");
  return true;
}

bool wait_for_job(char **words) {
  uint32_t limit = 0;
  if (words[1] && !parse_number(words[1], &limit)) {
    return complain("\"%s\" is not a number of milliseconds", words[1]);
  }
  job *awaited = find_job(words[0]);
  if (!awaited) return false;
  if (!awaited->running)
    cap_printf("[%u] %s %s\n", awaited->number, awaited->name, awaited->ending);
  return finish(awaited, words[1] ? limit * MILLISECOND : CAP_FOREVER);
}

static bool kill(job *victim) {
  cap_status status = ProcessHandle_kill(victim->child.handle, 0);
  if (status != CAP_OK) {
    return complain("cannot kill job %u: %s %s", victim->number, cap_status_name(status),
                    cap_last_message());
  }
  finish(victim, CAP_FOREVER);
  return true;
}

bool kill_job(char **words) {
  job *victim = find_running_job(words[0]);
  return victim && kill(victim);
}

void kill_all_jobs(void) {
  for (job *at = jobs; at < jobs + MAX_JOBS; at++) {
    if (at->running) kill(at);
  }
}

bool revoke_from_job(char **words) {
  job *holder = find_running_job(words[0]);
  if (!holder) return false;
  loan *item = find_loan(&holder->lent, words[1]);
  if (!item) {
    return complain("job %u was not given \"%s\"\n  \"jobs\" lists what it holds", holder->number,
                    words[1]);
  }
  if (!revoke(item)) return false;
  cap_printf("[%u] %s has lost %s\n", holder->number, holder->name, item->name);
  return true;
}
