// One child goes through the states, as its parent sees them through the handle.
#include "scenes.h"

static volatile uint64_t *ticks;

static void tick(void) {
  for (;; nap(1)) ++*ticks;
}

static void watch(cap_child child, const char *after) {
  uint64_t before = *ticks;
  nap(10);
  cap_printf("after %s: %s, %lu ticks in 10 ms\n", after, facts_of(child).state, *ticks - before);
}

void show_states(void) {
  ticks = map_shared_page();
  cap_child child = start(tick);
  cap_printf("after fork: %s\n", facts_of(child).state);
  watch(child, "it began to sleep");
  CAP_CHECK(ProcessHandle_stop(child.handle));
  watch(child, "stop");
  CAP_CHECK(ProcessHandle_resume(child.handle));
  watch(child, "resume");

  CAP_CHECK(ProcessHandle_kill(child.handle, 0));
  facts ended = facts_of(child);
  cap_printf("after kill: %s, %lu resident pages\n", ended.state, ended.resident_pages);
  int status = wait_for(child);
  cap_printf("after wait: %s, status %d\n", facts_of(child).state, status);
}
