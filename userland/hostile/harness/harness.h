// What a hostile case is made of. A case runs in a process of its own and notes what it sees. It
// passes if the notes, joined by "; ", are the expected text:
//
//   CASE(released_id_is_stale, "badCap") {
//     MUST(cap_release(console));
//     REFUSED(Console_writeLine(console, "still here"));
//   }
//
// If the process does not exit with 0, its ending is the last note. In the expected text, `*`
// stands for a number that depends on the build.
#ifndef HOSTILE_HARNESS_H
#define HOSTILE_HARNESS_H

#include <capvm/capvm.h>

#define PAGE 4096ul
#define KIB 1024ul
#define MIB (1024 * KIB)
#define MILLISECOND 1000000ul
#define READ PERMIT_READ
#define READ_WRITE (PERMIT_READ | PERMIT_WRITE)
#define READ_EXECUTE (PERMIT_READ | PERMIT_EXECUTE)
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define FORGED_ID 0x700000070ul

// Cases and roles

typedef struct {
  const char *name;
  const char *file;
  const char *expected;  // Null for a role that is not a case.
  void (*play)(void);
} role;

// The linker gathers them all in one array. The symbols are global so that a name is unique.
#define CASE(name, expected)                                \
  static void play_##name(void);                            \
  __attribute__((section("roles"), no_reorder, aligned(8))) \
  role name = {#name, __FILE__, expected, play_##name};     \
  static void play_##name(void)

// What another process of a case does. Its notes go to the same case.
#define ROLE(name) CASE(name, NULL)

extern role __start_roles[], __stop_roles[];
extern role quitter, sleeper, spinner;

// Every case and role holds these. `given` is what it was started with besides, if anything.
extern cap_id console, timer, spawner, package, policy, memory, frames, manager, control, report;
extern cap_id given;

// Notes

void note(const char *format, ...) __attribute__((format(printf, 1, 2)));

// Notes a status, with the message of an exception.
void saw(cap_status status);

// Waits for a child, and notes "exit 0", "fault memory" or "killed 7".
void saw_end(cap_id handle);
void note_ending(cap_ending ending);

// As `saw`, and notes it too if the table, the free slots or the free memory have changed. The
// case's other processes must be blocked, as they draw on the same quota.
#define REFUSED(status)          \
  do {                           \
    stock before = take_stock(); \
    saw(status);                 \
    note_changes(before);        \
  } while (0)

// For steps that must work. Otherwise the case fails, and says where.
#define MUST(status) must_at((status), __FILE__, __LINE__)
#define CHECK(condition) \
  ((condition) ? (void)0 : fail_at(__FILE__, __LINE__, "not true", #condition))
_Noreturn void fail_at(const char *file, int line, const char *what, const char *detail);

static inline void must_at(cap_status status, const char *file, int line) {
  if (status != CAP_OK) fail_at(file, line, cap_status_name(status), cap_last_message());
}

// What a process has

typedef struct {
  uint64_t table;  // A hash of its listing.
  unsigned free_slots;
  uint64_t free_pages;
} stock;

stock take_stock(void);
void note_changes(stock before);
unsigned slots_held(void);
bool is_held(cap_id id);

// Fills the table up to the quota, but for `spare` slots.
void fill_table(unsigned spare);

// Other processes

#define BIT(number) (1u << (number))

typedef struct {
  const char *binary;  // By default, the suite itself, unsigned.
  cap_id object;       // Or the first `object_size` bytes of a MemoryObject.
  uint64_t object_size;
  cap_grant given;
  const cap_grant *grants;  // In place of the usual ones.
  size_t grant_count;
  bool non_delegable;  // Applies to `given`.
  cap_id job;
  uint32_t stack_bytes;
  uint32_t slots, queued_messages, outstanding_calls, message_bytes, descendants;
  uint64_t memory_bytes;
  unsigned mitigations;  // Bits.
  unsigned allow;        // Bits of HandleOperation. If any, they make a descriptor of one rule.
  uint16_t allow_trust;
  const uint8_t *allow_guid;
} launch;

#define START(role, ...) start(&role, &(launch){__VA_ARGS__})
#define TRY_START(role, ...) try_start(&role, &(launch){__VA_ARGS__}, NULL)
cap_id start(const role *role, const launch *how);
cap_status try_start(const role *role, const launch *how, cap_id *handle);

// The cases of jobs.c are `given` a job, and run outside it.
typedef struct {
  uint32_t slots, descendants, reserved_slots, weight;
  uint64_t memory_bytes, kernel_bytes, reserved_bytes, budget, period;
} job_terms;

#define NEW_JOB(parent, ...) new_job(parent, &(job_terms){__VA_ARGS__})
#define TRY_JOB(parent, ...) try_job(parent, &(job_terms){__VA_ARGS__}, NULL)
#define WITH_JOB(job) .given = cap_grant_raw("given", JobControl_ID, cap_copy(job))
cap_id new_job(cap_id parent, const job_terms *terms);
cap_status try_job(cap_id parent, const job_terms *terms, cap_id *job);

// Keeps all that the process was started with.
cap_status exec_role(const char *binary, const role *role);

// The child exits with 0 after `run`.
cap_id fork_into(void (*run)(void));

cap_status grant_to(cap_id handle, cap_grant grant);

// Both take a ProcessHandle, or `control` for the process itself.
cap_status restrict_to(cap_id process, unsigned mitigations);

typedef struct {
  uint32_t pid, parent_pid;
  uint8_t guid[16];
  ProcessState state;
  uint64_t forced_switches;
  ProtectionType type;
  uint16_t trust;
  unsigned mitigations;
} facts;

facts inspect(cap_id process);

// Sleeps until the others have done what they can.
void settle(void);
_Noreturn void sleep_for_ever(void);
uint64_t now(void);

// Runs for a few time slices without entering the kernel.
void spin(void);

// Memory

void *map_pages(size_t count, uint8_t permissions);
cap_id new_object(size_t size);
void *map_object(cap_id object, size_t size, uint8_t permissions);
cap_status unmap_page(const volatile void *page);
cap_status protect_page(const volatile void *page, uint8_t permissions);

// Raw submissions

#define CALL(target, ...) ((cap_submission){.opcode = Opcode_CALL, .cap = target, __VA_ARGS__})
#define RECV(owner, ...) ((cap_submission){.opcode = Opcode_RECV, .cap = owner, __VA_ARGS__})
#define RETURN(owner, id, ...) \
  ((cap_submission){.opcode = Opcode_RETURN, .cap = owner, .call_id = id, __VA_ARGS__})

// Fields for those three.
#define MESSAGE(address, size) .message = (const void *)(address), .message_size = (size)
#define INTO(address, size) .result = (void *)(address), .result_size = (size)
#define SENDING(...)                        \
  .message = (cap_transfer[]){__VA_ARGS__}, \
  .transfer_count = sizeof((cap_transfer[]){__VA_ARGS__}) / sizeof(cap_transfer)

typedef struct {
  cap_operation operation;
  cap_submission submission;
  cap_word buffer[64];  // For the result, unless the submission names another.
} pending;

// Hands a submission to the kernel. `outcome` waits for it, and `submit` does both.
pending *begin(cap_submission submission);
cap_status outcome(pending *pending);
cap_status submit(cap_submission submission);

// Notes "pending", or the outcome.
void saw_so_far(pending *pending);

// These wait for the operation, which must succeed.
const cap_recv_header *header_of(pending *recv);
cap_id capability_in(pending *pending);

// Receives a call, and returns its id.
uint64_t take_call(cap_id owner);

typedef struct {
  cap_id owner, client;
} endpoint;

// It takes any interface.
endpoint new_endpoint(void);
#define AS_OWNER(transfer) .given = cap_grant_raw("given", Endpoint_ID, transfer)
#define AS_CLIENT(cap) .given = cap_grant_client("given", 0, cap, 0)

typedef struct {
  cap_id cap, revoker;
} revocable;

revocable make_revocable(cap_id cap);
cap_id duplicate(cap_id cap);

// For the harness itself

#define SUITE "/bin/suite"
#define ROLE_FLAG "--role"

// Shared by the runner and the processes of one case.
extern char *notes;

int run_suite(char **chosen);
bool run_demos(void);
cap_status approve(const char *const *prefixes, size_t count);

#endif
