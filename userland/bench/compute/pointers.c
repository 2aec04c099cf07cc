// Follows a list that is scattered over 4 MiB, so that nearly every step is to another page.
//
// Only a few lines of each page are used, and they all fit in the cache of one core. A list that
// needs the shared cache runs several times slower whenever another tenant of the host wants that
// too. It would also hide the TLB's look-up, which this is meant to show, behind the wait for
// memory.
#include "workloads.h"

enum { PAGES = 1024, LINES_PER_PAGE = 64, USED_PER_PAGE = 4, NODES = PAGES * USED_PER_PAGE };
enum { STEPS_PER_ROUND = 65536 };

typedef struct node {
  _Alignas(64) struct node *next;
  uint64_t value;
} node;

static node lines[PAGES * LINES_PER_PAGE];

// Each page uses other lines than its neighbours, or they would all compete for the same sets.
static node *node_at(int index) {
  int page = index / USED_PER_PAGE, line = (index + page / 16) % LINES_PER_PAGE;
  return &lines[page * LINES_PER_PAGE + line];
}

// Sattolo's shuffle, which leaves a single cycle through all the nodes.
static void link_at_random(void) {
  uint64_t random = 1;
  for (int i = 0; i < NODES; i++) *node_at(i) = (node){node_at(i), next_random(&random)};
  for (int i = NODES - 1; i > 0; i--) {
    node *one = node_at(i), *other = node_at(next_random(&random) % i);
    node *next = one->next;
    one->next = other->next;
    other->next = next;
  }
}

uint64_t pointers(uint64_t rounds) {
  link_at_random();
  uint64_t checksum = 0;
  const node *at = node_at(0);
  for (uint64_t steps = rounds * STEPS_PER_ROUND; steps; steps--, at = at->next) {
    checksum = fold(checksum, at->value);
  }
  return checksum;
}
