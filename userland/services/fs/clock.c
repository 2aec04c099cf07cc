#include "clock.h"

#include <capvm/capvm.h>

static uint64_t now;
static bool is_known;

int64_t clock_now(void) {
  if (!is_known) {
    cap_id timer = cap_find_interface(Timer_ID);
    if (timer) Timer_now(timer, &now);
    is_known = true;
  }
  return (int64_t)now;
}

void clock_forget(void) { is_known = false; }
