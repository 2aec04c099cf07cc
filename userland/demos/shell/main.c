// Reads commands from the console, and carries them out.
#include "shell.h"

#define PROMPT "cap> "

// After a command, jobs get this long to react, so that their output comes before the prompt.
#define SETTLING_TIME (2 * MILLISECOND)

static command_function help, pause, leave;

static const struct {
  const char *name;
  const char *usage;
  size_t fewest, most;
  command_function *run;
  const char *summary;
} commands[] = {
    {"caps", "", 0, 0, list_caps, "list the shell's capabilities"},
    {"programs", "", 0, 0, list_programs, "list the programs"},
    {"spawn", "PROGRAM [CAP...] [-- ARG...]", 1, MAX_WORDS, spawn_job,
     "start a job that holds just these"},
    {"run", "PROGRAM [CAP...] [-- ARG...]", 1, MAX_WORDS, run_job, "spawn it, and wait for it"},
    {"jobs", "", 0, 0, list_jobs, "list running jobs and what they hold"},
    {"wait", "JOB [MS]", 1, 2, wait_for_job, "wait until it ends, or for that long"},
    {"kill", "JOB", 1, 1, kill_job, "end it"},
    {"revoke", "JOB CAP", 2, 2, revoke_from_job, "take a capability back"},
    {"sleep", "MS", 1, 1, pause, "let jobs run for that much virtual time"},
    {"help", "", 0, MAX_WORDS, help, "show this"},
    {"exit", "", 0, 0, leave, "kill the jobs, and leave; so does Ctrl-D"},
};

// What habit types, and the command that does it here.
static const char *const habits[][2] = {
    {"ls", "programs"}, {"ps", "jobs"}, {"quit", "exit"}, {"?", "help"}, {"fg", "wait"},
};

static bool leaving;
static bool last_succeeded = true;

static bool help(char **words) {
  (void)words;
  for (size_t i = 0; i < COUNT(commands); i++) {
    int width = 35 - (int)strlen(commands[i].name);
    cap_printf("%s %-*s%s\n", commands[i].name, width, commands[i].usage, commands[i].summary);
  }
  cap_printf("A JOB is a number or a name. NEW=CAP grants CAP under another name.\n");
  cap_printf("Try \"run hello\", and then \"run hello console\".\n");
  return true;
}

static bool pause(char **words) {
  uint32_t milliseconds;
  if (!parse_number(words[0], &milliseconds)) {
    return complain("\"%s\" is not a number of milliseconds", words[0]);
  }
  let_jobs_run(milliseconds * MILLISECOND);
  return true;
}

static bool leave(char **words) {
  (void)words;
  leaving = true;
  return last_succeeded;
}

static bool unknown_command(const char *name) {
  const char *nearest = NULL;
  for (size_t i = 0; i < COUNT(commands); i++) {
    if (resembles(name, commands[i].name)) nearest = commands[i].name;
  }
  for (size_t i = 0; i < COUNT(habits); i++) {
    if (strcmp(name, habits[i][0]) == 0) nearest = habits[i][1];
  }
  if (nearest) return complain("no command \"%s\"\n  did you mean \"%s\"?", name, nearest);
  return complain("no command \"%s\"\n  \"help\" lists them, and \"run\" starts a program", name);
}

static bool execute(char *line) {
  char *words[MAX_WORDS + 1];
  if (!split(line, words)) return false;
  if (!words[0]) return last_succeeded;
  size_t count = 0;
  while (words[count + 1]) count++;
  for (size_t i = 0; i < COUNT(commands); i++) {
    if (strcmp(words[0], commands[i].name) != 0) continue;
    if (count >= commands[i].fewest && count <= commands[i].most) return commands[i].run(words + 1);
    return complain("usage: %s %s", commands[i].name, commands[i].usage);
  }
  return unknown_command(words[0]);
}

// Reads a line without its end. Returns its length, which is more than MAX_LINE if it was cut, or
// -1 at the end of the input.
static long read_line(cap_id console, char *line, bool prompt) {
  CAP_CALL(call, 64, MAX_LINE + 64);
  if (prompt) cap_eprintf(PROMPT);
  long length = 0;
  for (bool complete = false; !complete;) {
    Console_read_params_set_maxBytes(Console_read_begin(&call, console), MAX_LINE);
    cap_submit(&call);
    watch_with_jobs(&call.operation);
    while (!await_or_report(&call.operation)) {
      if (prompt) cap_eprintf(PROMPT);
    }
    Console_read_results results;
    if (Console_read_await(&call, &results) != CAP_OK) return -1;
    cap_data data = Console_read_results_get_data(results);
    if (!data.size && !length) return -1;
    complete = !data.size;
    for (const uint8_t *at = data.bytes; at < data.bytes + data.size; at++) {
      complete = *at == '\n';
      if (*at == '\n' || *at == '\r') continue;
      // The line comes back in messages, where an arrow key's escape code must not act.
      bool plain = *at == '\t' || (*at >= ' ' && *at != 0x7f);
      if (length < MAX_LINE) line[length] = plain ? (char)*at : '?';
      length++;
    }
  }
  line[length < MAX_LINE ? length : MAX_LINE] = 0;
  return length;
}

int main(int argc, char **argv) {
  cap_id console = cap_need("console", Console_ID);
  cap_need("spawner", ProcessSpawner_ID);
  cap_need("manager", CapabilityManager_ID);
  bool echo = argc == 2 && strcmp(argv[1], "--echo") == 0;
  if (argc > 1 && !echo) cap_die("the only option is --echo, which prints each command");
  if (!echo) cap_eprintf("This is the capability shell. Type \"help\".\n");

  char line[MAX_LINE + 1];
  while (!leaving) {
    long length = read_line(console, line, !echo);
    if (length < 0) break;
    if (echo) cap_printf(PROMPT "%s\n", line);
    last_succeeded =
        length > MAX_LINE ? complain("a line has at most %d bytes", MAX_LINE) : execute(line);
    let_jobs_run(SETTLING_TIME);
  }
  if (!leaving && !echo) cap_eprintf("\n");
  kill_all_jobs();
  return last_succeeded ? 0 : 1;
}
