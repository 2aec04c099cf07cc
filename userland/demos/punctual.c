// Every 4 ms it takes a buffer and asks its server a question, and must be done within 2 ms.
#include <capvm/capvm.h>

#include "divider.capnp.h"

#define ROUNDS 12
#define PERIOD 4000000
#define DEADLINE 2000000
#define BUFFER_BYTES (1 << 20)

static uint64_t now(cap_id timer) {
  uint64_t nanoseconds;
  CAP_CHECK(Timer_now(timer, &nanoseconds));
  return nanoseconds;
}

int main(void) {
  cap_id timer = cap_need("timer", Timer_ID), memory = cap_need("memory", VirtualMemory_ID);
  cap_id divider = cap_need("divider", Divider_ID);
  uint64_t due = now(timer), slowest = 0;
  unsigned met = 0;
  for (int round = 0; round < ROUNDS; round++) {
    due += PERIOD;
    uint64_t time = now(timer), buffer;
    if (time < due) CAP_CHECK(Timer_sleep(timer, due - time));

    int32_t quotient;
    CAP_CHECK(VirtualMemory_map(memory, 0, BUFFER_BYTES, PERMIT_READ | PERMIT_WRITE, &buffer));
    CAP_CHECK(Divider_divide(divider, 84, 2, &quotient));
    CAP_CHECK(VirtualMemory_unmap(memory, buffer, BUFFER_BYTES));

    uint64_t taken = now(timer) - due;
    met += taken <= DEADLINE;
    if (taken > slowest) slowest = taken;
  }
  cap_printf("client: met %u of %d deadlines; the slowest round took %lu us\n", met, ROUNDS,
             slowest / 1000);
  return met != ROUNDS;
}
