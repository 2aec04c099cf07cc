// The kernel's benchmarks. ../host/operations.c does the same with Linux.
#include "operations.h"

#include "payload.h"

static volatile uint8_t *touched;
static uint64_t touched_pages;

static uint64_t nop(uint64_t count) {
  cap_ring *ring = cap_current_ring();
  uint64_t answered = 0;
  for (uint64_t i = 0; i < count; i++) {
    cap_ring_push(ring, &(cap_submission){.opcode = Opcode_NOP, .user_data = i});
    cap_enter(1, CAP_FOREVER);
    cap_completion done;
    answered += cap_ring_pop(ring, &done) && done.user_data == i && done.result == 0;
  }
  return answered;
}

static uint64_t reap(cap_child child) {
  cap_ending ending;
  CAP_CHECK(cap_wait(child.handle, &ending));
  CAP_CHECK(cap_release(child.handle));
  return ending.shell_status;
}

static uint64_t spawn(uint64_t count) {
  cap_id spawner = cap_need("spawner", ProcessSpawner_ID);
  uint64_t statuses = 0;
  while (count--) {
    cap_child child;
    CAP_CHECK(cap_spawn(spawner, &(cap_spawn_options){.binary = "/bin/nothing"}, &child));
    statuses += reap(child);
  }
  return statuses;
}

static uint64_t touch(uint64_t mebibytes) {
  touched_pages = mebibytes * PAGES_PER_MIB;
  uint64_t address;
  CAP_CHECK(VirtualMemory_map(cap_need("memory", VirtualMemory_ID), 0, touched_pages * PAGE_BYTES,
                              PERMIT_READ | PERMIT_WRITE, &address));
  touched = (uint8_t *)address;
  touch_pages(touched, touched_pages);
  return touched_pages;
}

static uint64_t fork_touched(uint64_t count) {
  if (!touched_pages) fail("ask for touch before fork");
  cap_id spawner = cap_need("spawner", ProcessSpawner_ID);
  uint64_t statuses = 0;
  while (count--) {
    cap_child child;
    CAP_CHECK(cap_fork(spawner, &child));
    if (child.pid == 0) cap_exit(touched[count % touched_pages * PAGE_BYTES]);
    statuses += reap(child);
  }
  return statuses;
}

int main(void) {
  static const work works[] = {
      {"nop", nop},
      {"populate", populate},
      {"call", call_singly},
      {"batch", call_in_batches},
      {"tour", call_in_turn},
      {"object", make_call_and_drop},
      {"chain", chain_singly},
      {"pipeline", chain_pipelined},
      {"spawn", spawn},
      {"touch", touch},
      {"fork", fork_touched},
      {"capabilities", hold_capabilities},
      {"mappings", hold_mappings},
      {"revocation", revoke_mappings},
      {"refusals", refuse_mappings},
      {"messages", hold_messages},
  };
  serve_requests(works, sizeof works / sizeof *works);
  return 0;
}
