// Calls to the objects of a Step server.
#include "echo.capnp.h"
#include "operations.h"

enum { CHAIN = 8, MESSAGE_WORDS = 32 };

static cap_id first_step(void) {
  static cap_id client;
  if (client) return client;
  cap_id owner;
  CAP_CHECK(
      CapabilityManager_createEndpoint(cap_need("manager", CapabilityManager_ID), Step_ID, &owner));
  CAP_CHECK(Endpoint_mint(owner, 0, &client));
  cap_grant grants[] = {cap_grant_raw("requests", Endpoint_ID, cap_move(owner)),
                        cap_grant_kernel("memory", KernelSource_MEMORY)};
  cap_spawn_options options = {.binary = "/bin/steps", .grants = grants, .grant_count = 2};
  cap_child child;
  CAP_CHECK(cap_spawn(cap_need("spawner", ProcessSpawner_ID), &options, &child));
  return client;
}

// Takes steps one call at a time, asks the last for its position, and drops them all.
static uint64_t walk(int length, uint64_t count) {
  cap_id steps[CHAIN] = {first_step()};
  uint64_t checksum = 0, position;
  while (count--) {
    for (int i = 0; i < length; i++) CAP_CHECK(Step_next(steps[i], &steps[i + 1]));
    CAP_CHECK(Step_position(steps[length], &position));
    for (int i = 1; i <= length; i++) CAP_CHECK(cap_release(steps[i]));
    checksum += position;
  }
  return checksum;
}

uint64_t make_call_and_drop(uint64_t count) { return walk(1, count); }

uint64_t chain_singly(uint64_t count) { return walk(CHAIN - 1, count); }

uint64_t chain_pipelined(uint64_t count) {
  struct {
    cap_call call;
    cap_word params[MESSAGE_WORDS];
    cap_word results[MESSAGE_WORDS];
  } chain[CHAIN - 1];
  for (int i = 0; i < CHAIN - 1; i++) {
    cap_call_init(&chain[i].call, chain[i].params, sizeof chain[i].params, chain[i].results,
                  sizeof chain[i].results);
  }
  uint64_t checksum = 0, position;
  while (count--) {
    cap_id step = first_step();
    for (int i = 0; i < CHAIN - 1; i++) {
      Step_next_begin(&chain[i].call, step);
      step = cap_promise(Step_next, step, &chain[i].call);
    }
    CAP_CHECK(Step_position(step, &position));
    for (int i = CHAIN - 1; i-- > 0;) cap_finish(&chain[i].call);
    checksum += position;
  }
  return checksum;
}
