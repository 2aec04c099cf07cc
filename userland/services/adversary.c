// The program that `capvm explore --adversary` runs in place of a service.
//
// It submits the entries of a script to its ring, and logs their completions. While it explores,
// capvm reads that log and writes the script one step ahead. In a recording the whole script is
// part of this file. The layouts here must match those in Script.java.
#include <capvm/raw.h>

#define SCRIPT_BYTES (128 * 1024)
#define LOG_ENTRIES 64
#define BUFFERS 16
#define BUFFER_BYTES (16 * 1024)

enum { EXIT, SUBMIT, WAIT };

typedef struct {
  uint16_t kind;
  uint16_t completions;  // How many to wait for,
  uint32_t size;
  uint64_t patience;  // and for how long.
  cap_submission submission;
  // The message and its transfers follow, and count towards the size.
} step;

// The mark keeps the steps in the file, and shows capvm where they are.
struct {
  char mark[16];
  _Alignas(step) uint8_t steps[SCRIPT_BYTES];
} script = {.mark = "adversary steps"};

struct {
  volatile uint64_t steps_done;
  volatile uint64_t logged;
  cap_completion log[LOG_ENTRIES];
  uint64_t buffers[BUFFERS][BUFFER_BYTES / 8];
} state;

int main(void) {
  cap_ring *ring = (cap_ring *)RING_ADDRESS;
  for (const step *next = (const step *)script.steps; next->kind != EXIT;
       next = (const step *)((const uint8_t *)next + next->size)) {
    if (next->kind == SUBMIT) cap_ring_push(ring, &next->submission);
    cap_enter(next->completions, next->patience);
    while (cap_ring_pop(ring, &state.log[state.logged % LOG_ENTRIES])) state.logged++;
    state.steps_done++;
    cap_enter(0, 0);  // The next step is written while the kernel has the CPU.
  }
  return 0;
}
