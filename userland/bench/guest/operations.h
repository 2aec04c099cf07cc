// The works of `operations`, as driver.h defines them.
#ifndef BENCH_OPERATIONS_H
#define BENCH_OPERATIONS_H

#include <capvm/capvm.h>

#include "driver.h"

// Starts echo servers until there are `count`, and calls each new one once.
uint64_t populate(uint64_t count);

// Calls the first server, one call at a time or in batches; or each server in turn.
uint64_t call_singly(uint64_t count);
uint64_t call_in_batches(uint64_t count);
uint64_t call_in_turn(uint64_t count);

// Makes an object in another process, calls it and drops it.
uint64_t make_call_and_drop(uint64_t count);

// Makes eight calls, each on the result of the one before.
uint64_t chain_singly(uint64_t count);
uint64_t chain_pipelined(uint64_t count);

// Each makes `count` things, holds them all at once, and gives them up, the oldest first. It
// returns how many of them worked.
uint64_t hold_capabilities(uint64_t count);
uint64_t hold_mappings(uint64_t count);
uint64_t revoke_mappings(uint64_t count);
uint64_t refuse_mappings(uint64_t count);
uint64_t hold_messages(uint64_t count);

#endif
