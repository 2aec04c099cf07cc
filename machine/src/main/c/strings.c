// Does the bulk of a `rep movs` or `rep stos` at the host's speed.
//
// It runs just before QEMU's own round of the instruction, and takes only rounds that nothing
// could have interrupted: those that the fuel covers, on bytes that need no fault and no probe.
// So it changes neither the clock nor any result.
#include <string.h>

#include "machine.h"

enum { FEWEST_ROUNDS = 4 };  // below this, finding the pages costs more than it saves

static uint64_t lesser(uint64_t a, uint64_t b) { return a < b ? a : b; }

// How many elements from `address` on lie wholly within its page.
static uint64_t rounds_in_page(uint64_t address, uint64_t size, bool backward) {
  uint64_t offset = address % PAGE_BYTES;
  if (offset + size > PAGE_BYTES) return 0;
  return backward ? offset / size + 1 : (PAGE_BYTES - offset) / size;
}

static void fill(uint8_t *to, uint64_t value, uint64_t size, uint64_t bytes) {
  memcpy(to, &value, size);
  for (uint64_t done = size; done < bytes; done *= 2) {
    memcpy(to + done, to, lesser(done, bytes - done));
  }
}

void repeat_in_bulk(struct machine *m, bool moves, uint64_t size, uint64_t instruction_length) {
  struct x86_state *state = m->state;
  uint64_t *regs = state->regs;
  if (regs[RCX] < FEWEST_ROUNDS) return;
  bool backward = state->direction < 0;
  uint64_t rounds = lesser(regs[RCX], rounds_in_page(regs[RDI], size, backward));
  if (moves) rounds = lesser(rounds, rounds_in_page(regs[RSI], size, backward));
  if (rounds * instruction_length > (uint64_t)state->scratch.fuel) {
    rounds = state->scratch.fuel / instruction_length;
  }
  if (rounds == 0) return;

  uint64_t bytes = rounds * size, below = backward ? bytes - size : 0;
  uint8_t *to = mmu_plain_memory(m, regs[RDI] - below, bytes, ACCESS_WRITE);
  if (to == NULL) return;
  if (moves) {
    const uint8_t *from = mmu_plain_memory(m, regs[RSI] - below, bytes, ACCESS_READ);
    // Unlike memmove, the instruction repeats a pattern when it reads what it has written.
    if (from == NULL || (uintptr_t)(backward ? from - to : to - from) < bytes) return;
    memmove(to, from, bytes);
    regs[RSI] += backward ? -bytes : bytes;
  } else {
    fill(to, regs[RAX], size, bytes);
  }
  regs[RDI] += backward ? -bytes : bytes;
  regs[RCX] -= rounds;
  state->scratch.fuel -= rounds * instruction_length;
}
