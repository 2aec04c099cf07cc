// Makes the kernel keep as much as it can of each kind that its arguments name, one kind at a time,
// and says what stopped it. Each kind is tried in a child, whose exit gives everything back.
#include <capvm/capvm.h>

#define TRY(call) \
  if ((call) != CAP_OK) return
#define EVER for (;;)

static cap_id manager, memory, timer, spawner, kept, other;

static void slots(void) { EVER TRY(CapabilityManager_duplicate(manager, timer, &kept)); }
static void endpoints(void) { EVER TRY(CapabilityManager_createEndpoint(manager, 0, &kept)); }
static void notifications(void) { EVER TRY(CapabilityManager_createNotification(manager, &kept)); }

static void objects(void) {
  TRY(CapabilityManager_createEndpoint(manager, 0, &other));
  EVER TRY(Endpoint_createObject(other, 0, 0, &kept));
}

static void shared(void) { EVER TRY(FrameAllocator_allocate(cap_need("frames", 0), 4096, &kept)); }

// Only the last capability of each chain is kept, so each has leases and a history of its own.
static void chains(void) {
  EVER {
    TRY(CapabilityManager_duplicate(manager, timer, &kept));
    for (int depth = 0; depth < 32; depth++) {
      TRY(CapabilityManager_makeRevocable(manager, kept, &other, NULL));
      TRY(cap_release(kept));
      kept = other;
    }
  }
}

static void areas(void) {
  for (uint64_t at = 1ul << 40;; at += 8192) TRY(VirtualMemory_map(memory, at, 4096, 0, NULL));
}

static void jobs(void) {
  EVER {
    CAP_CALL(call, 256, 256);
    JobControl_create_params_set_name(JobControl_create_begin(&call, cap_need("job", 0)), "inner");
    JobControl_create_results results;
    TRY(JobControl_create_await(&call, &results));
    kept = JobControl_create_results_take_job(results);
  }
}

static void leave_pending(cap_submission submission) {
  static cap_operation operations[1 << 16];
  static cap_word result[32];
  submission.result = result;
  submission.result_size = sizeof result;
  for (cap_operation *next = operations;; next++) {
    cap_start(next, &submission);
    cap_flush();
    if (!next->pending) TRY(cap_outcome(next, result));
  }
}

static void waits(void) {
  static const cap_word for_ever[] = {2ul << 32, 1ul << 32, UINT64_MAX};
  leave_pending((cap_submission){.opcode = Opcode_CALL,
                                 .cap = timer,
                                 .interface_id = Timer_ID,
                                 .method = 1,
                                 .message = for_ever,
                                 .message_size = sizeof for_ever});
}

static void messages(void) {
  static cap_word message[8192];
  TRY(CapabilityManager_createEndpoint(manager, 0, &other));
  TRY(Endpoint_mint(other, 0, &kept));
  leave_pending((cap_submission){
      .opcode = Opcode_CALL, .cap = kept, .message = message, .message_size = sizeof message});
}

static void block(void) { EVER cap_enter(1, CAP_FOREVER); }

static void threads(void) {
  EVER TRY(ProcessControl_createThread(cap_need("control", 0), (uintptr_t)block, 0, 4096, NULL));
}

// A handle keeps what is left of its process, even after the wait.
static void handles(void) {
  for (cap_child child;;) {
    TRY(cap_spawn(spawner, &(cap_spawn_options){.binary = "/bin/glutton", .stack_bytes = 4096},
                  &child));
    TRY(ProcessHandle_kill(child.handle, 0));
    TRY(cap_wait(child.handle, &(cap_ending){0}));
  }
}

static void children(void) {
  for (cap_child child;;) {
    TRY(cap_spawn(spawner, &(cap_spawn_options){.binary = "/bin/glutton", .stack_bytes = 4096},
                  &child));
    TRY(ProcessHandle_stop(child.handle));
  }
}

#define KIND(name) \
  { #name, name }
static const struct {
  const char *name;
  void (*take)(void);
} kinds[] = {KIND(slots),   KIND(endpoints), KIND(notifications), KIND(objects), KIND(shared),
             KIND(chains),  KIND(areas),     KIND(jobs),          KIND(waits),   KIND(messages),
             KIND(threads), KIND(handles),   KIND(children)};

int main(int argc, char **argv) {
  if (argc == 1) block();
  manager = cap_need("manager", 0), memory = cap_need("memory", 0);
  timer = cap_need("timer", 0), spawner = cap_need("spawner", 0);
  for (int i = 1; i < argc; i++) {
    for (size_t k = 0; k < sizeof kinds / sizeof *kinds; k++) {
      if (strcmp(argv[i], kinds[k].name) != 0) continue;
      cap_child child;
      CAP_CHECK(cap_fork(spawner, &child));
      if (!child.pid) {
        kinds[k].take();
        cap_printf("%s: %s\n", argv[i], cap_last_message());
        cap_exit(0);
      }
      CAP_CHECK(cap_wait(child.handle, &(cap_ending){0}));
    }
  }
  return 0;
}
