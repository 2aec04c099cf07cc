// Long runs for the debugger's benchmarks. Each passes the same landmarks, for points to stop at.
#include "echo.h"
#include "operations.h"

// These all lie in one page, in this order, so that a breakpoint shares it with a hot loop.
#define IN_HOT_PAGE __attribute__((noipa, no_reorder, section(".text.hot")))

enum { TABLE_WORDS = 2 << 20 };

// The watchpoint goes on `quiet`.
_Alignas(32) volatile struct { uint64_t count, quiet, sum; } variables;

static uint64_t table[TABLE_WORDS];

IN_HOT_PAGE __attribute__((aligned(4096))) static uint64_t count_up(uint64_t rounds) {
  while (rounds--) variables.sum += variables.count++ ^ rounds;
  return variables.sum;
}

// Keeps all of 16 MiB dirty, so that each checkpoint must copy it.
IN_HOT_PAGE static uint64_t scatter(uint64_t rounds) {
  uint64_t random = 1, sum = 0;
  while (rounds--) {
    random = random * 6364136223846793005 + 1;
    sum += table[(random >> 32) % TABLE_WORDS] += random;
  }
  return sum;
}

IN_HOT_PAGE static uint64_t mix(uint64_t value) { return value * 31 + 7; }
IN_HOT_PAGE static void tenth_left(void) {}
IN_HOT_PAGE static void hundredth_left(void) {}
IN_HOT_PAGE static void finished(void) {}

static uint64_t pass_landmarks(uint64_t (*work)(uint64_t), uint64_t hundredth) {
  uint64_t checksum = work(90 * hundredth);
  tenth_left();
  checksum += work(9 * hundredth);
  hundredth_left();
  checksum += work(hundredth);
  checksum = mix(checksum);
  checksum = mix(checksum);
  checksum = mix(checksum);
  finished();
  variables.quiet = checksum;
  return checksum;
}

static uint64_t loop(uint64_t hundredth) { return pass_landmarks(count_up, hundredth); }
static uint64_t memory(uint64_t hundredth) { return pass_landmarks(scatter, hundredth); }
static uint64_t calls(uint64_t hundredth) { return pass_landmarks(call_singly, hundredth); }

int main(void) {
  if ((uintptr_t)finished - (uintptr_t)count_up >= 4096) fail("the hot page is split");
  static const work works[] = {{"loop", loop}, {"memory", memory}, {"calls", calls}};
  serve_requests(works, sizeof works / sizeof *works);
  return 0;
}
