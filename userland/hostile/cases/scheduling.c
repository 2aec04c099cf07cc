// No process can keep the CPU from the others.
#include "harness.h"

#define ON_TIME "10 sleeps, none late by 5 ms"

static void sleep_ten_times(void) {
  settle();
  for (int i = 0; i < 10; i++) {
    uint64_t start = now();
    MUST(Timer_sleep(timer, MILLISECOND));
    CHECK(now() - start < 6 * MILLISECOND);
  }
  note(ON_TIME);
}

static void sleep_beside(const role *hog) {
  cap_id handle = START(*hog);
  sleep_ten_times();
  CHECK(inspect(handle).state == ProcessState_RUNNABLE);
}

CASE(spinner_holds_up_nobody, ON_TIME) { sleep_beside(&spinner); }

ROLE(tight_spinner) { __asm__ volatile("1: jmp 1b"); }

CASE(jump_to_itself_holds_up_nobody, ON_TIME) { sleep_beside(&tight_spinner); }

ROLE(syscall_spinner) {
  for (;;) cap_enter(0, 0);
}

CASE(syscall_loop_holds_up_nobody, ON_TIME) { sleep_beside(&syscall_spinner); }

// The handler is the instruction itself, so this loop has no jump at all.
ROLE(handler_spinner) {
  extern const char own_handler[];
  MUST(ProcessControl_setSyscallHandler(control, (uintptr_t)own_handler));
  __asm__ volatile("xor %%eax, %%eax; own_handler: syscall" ::: "rax", "rcx", "r11");
}

CASE(syscall_handler_loop_holds_up_nobody, ON_TIME) { sleep_beside(&handler_spinner); }

// It ends by itself, as a pair that starved the case would starve the runner's time-out too.
ROLE(ping) {
  for (int i = 0; i < 200000; i++) MUST(submit(CALL(given)));
}

// The reply and the next RECV share a syscall, so each of the pair hands the CPU to the other.
ROLE(pong) {
  cap_recv_header header[8];
  for (cap_operation recv, reply;;) {
    cap_start(&recv, &RECV(given, INTO(header, sizeof header)));
    CHECK(cap_complete(&recv) == 0);
    cap_start(&reply, &RETURN(given, header->call_id));
  }
}

CASE(ping_pong_pair_starves_nobody, ON_TIME) {
  endpoint e = new_endpoint();
  cap_id client = START(ping, AS_CLIENT(e.client));
  START(pong, AS_OWNER(cap_move(e.owner)));
  sleep_ten_times();
  CHECK(inspect(client).state != ProcessState_ZOMBIE);
}

CASE(endless_sleep_does_not_wrap_the_clock, "blocked") {
  cap_id handle = START(sleeper);
  settle();
  note("%s", ProcessState_name(inspect(handle).state));
}
