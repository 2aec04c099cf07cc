// A capability shell. A program that it starts holds just what the command line names, and holds
// it on loan: the shell keeps a revoker for each capability. See docs/shell.md.
#ifndef SHELL_H
#define SHELL_H

#include <capvm/capvm.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define MILLISECOND 1000000ull

enum { MAX_LINE = 1024, MAX_WORDS = 64, MAX_LOANS = 16, MAX_JOBS = 32 };

typedef char short_name[MAX_NAME_BYTES + 1];

// A command gets the words after its name, up to a null pointer, and says whether it succeeded.
typedef bool command_function(char **words);

// words.c

// Explains a failure on the error stream, and returns false.
bool complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Splits a line in place. `words` has room for MAX_WORDS and a null pointer.
bool split(char *line, char **words);

bool parse_number(const char *word, uint32_t *number);

// Whether one slip of the fingers, or stopping early, turns `known` into `typed`.
bool resembles(const char *typed, const char *known);

// loans.c

typedef struct {
  short_name name;  // As the job knows it.
  cap_id revoker;   // Zero for a fresh object, which is the job's own.
  bool revoked;
} loan;

typedef struct {
  loan items[MAX_LOANS];
  size_t count;
} loans;

// Adds the capability that `NAME` or `NEW=NAME` stands for, and fills in its place in `grants`.
bool lend(loans *lent, char *word, cap_grant *grants);

loan *find_loan(loans *lent, const char *name);
bool revoke(loan *item);

// Revokes all of them, and gives up the revokers.
void end_loans(loans *lent);

void print_loans(const loans *lent);
command_function list_caps;

// programs.c

// Writes the packaged path of a program to `path`, which has room for MAX_LINE bytes.
bool find_program(const char *name, char *path);

command_function list_programs;

// jobs.c

// Waits for an operation, and reports jobs that end meanwhile. Returns false after such a report.
bool await_or_report(cap_operation *operation);

// Lets jobs run until none has ended for this long.
void let_jobs_run(uint64_t nanoseconds);

// Puts a started operation in the jobs' queue, for `await_or_report`.
void watch_with_jobs(cap_operation *operation);

void kill_all_jobs(void);
command_function spawn_job, run_job, list_jobs, wait_for_job, kill_job, revoke_from_job;

#endif
