// Follows a list that is scattered over 4 MiB, which is more pages than a TLB starts with.
#include "workloads.h"

enum { NODES = 65536 };

typedef struct node {
  _Alignas(64) struct node *next;
  uint64_t value;
} node;

static node nodes[NODES];

// Sattolo's shuffle, which leaves a single cycle through all the nodes.
static void link_at_random(void) {
  uint64_t random = 1;
  for (int i = 0; i < NODES; i++) nodes[i] = (node){&nodes[i], next_random(&random)};
  for (int i = NODES - 1; i > 0; i--) {
    node *other = &nodes[next_random(&random) % i];
    node *next = nodes[i].next;
    nodes[i].next = other->next;
    other->next = next;
  }
}

uint64_t pointers(uint64_t rounds) {
  link_at_random();
  uint64_t checksum = 0;
  const node *at = nodes;
  for (uint64_t steps = rounds * NODES; steps; steps--, at = at->next) {
    checksum = fold(checksum, at->value);
  }
  return checksum;
}
