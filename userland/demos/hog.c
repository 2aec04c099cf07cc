// Four bad neighbours, chosen by name. Each takes until it is refused, and never stops trying.
#include <capvm/capvm.h>

#include "divider.capnp.h"

#define FLOOD_CALLS 300

static void spin(void) {
  for (;;) __asm__ volatile("");
}

static uint64_t take_memory(cap_id memory) {
  uint64_t taken = 0;
  for (uint64_t size = 1 << 30; size >= 4096; size /= 2) {
    while (VirtualMemory_map(memory, 0, size, PERMIT_READ, NULL) == CAP_OK) taken += size;
  }
  return taken;
}

static void memory_hog(void) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  CAP_CHECK(Timer_sleep(cap_need("timer", Timer_ID), 5000000));  // The bombs need some to go off.
  uint64_t taken = take_memory(memory);
  cap_printf("memory-hog: took %lu MiB, until %s\n", taken >> 20, cap_last_message());
  for (;;) take_memory(memory);
}

static void thread_bomb(void) {
  cap_id control = cap_need("control", ProcessControl_ID);
  unsigned count = 0;
  while (ProcessControl_createThread(control, (uintptr_t)spin, 0, 4096, NULL) == CAP_OK) count++;
  cap_printf("thread-bomb: started %u threads, until %s\n", count, cap_last_message());
  spin();
}

static void fork_for_ever(cap_id spawner) {
  for (cap_child child;;) cap_fork(spawner, &child);
}

static void spawn_bomb(void) {
  cap_id spawner = cap_need("spawner", ProcessSpawner_ID);
  unsigned count = 0;
  for (cap_child child; cap_fork(spawner, &child) == CAP_OK; count++) {
    if (!child.pid) fork_for_ever(spawner);
  }
  cap_printf("spawn-bomb: forked %u times, until %s\n", count, cap_last_message());
  fork_for_ever(spawner);
}

static void flood(void) {
  static struct {
    cap_call call;
    cap_word params[8], results[MIN_RESULT_BYTES / 8];
  } calls[FLOOD_CALLS];
  cap_id divider = cap_need("divider", Divider_ID);
  for (bool said = false;;) {
    for (int i = 0; i < FLOOD_CALLS; i++) {
      cap_call_init(&calls[i].call, calls[i].params, sizeof calls[i].params, calls[i].results,
                    sizeof calls[i].results);
      Divider_divide_params_set_divisor(Divider_divide_begin(&calls[i].call, divider), 1);
      cap_submit(&calls[i].call);
    }
    for (int i = 0; i < FLOOD_CALLS; i++) {
      if (cap_await(&calls[i].call) == CAP_OK || said) continue;
      cap_printf("flood: sent %d calls at once, until %s\n", i, cap_last_message());
      said = true;
    }
  }
}

int main(int argc, char **argv) {
  (void)argc;
  if (!strcmp(argv[0], "memory-hog")) memory_hog();
  if (!strcmp(argv[0], "thread-bomb")) thread_bomb();
  if (!strcmp(argv[0], "spawn-bomb")) spawn_bomb();
  if (!strcmp(argv[0], "flood")) flood();
  cap_die("name this service memory-hog, thread-bomb, spawn-bomb or flood");
}
