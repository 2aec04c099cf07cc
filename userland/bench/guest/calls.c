// Calls to echo servers, each a process with an endpoint of its own.
#include "echo.h"
#include "operations.h"

enum { MAX_SERVERS = 16384, BATCH = 16, MESSAGE_WORDS = 32 };

// A stack is charged in full to the machine's 8 GiB, though the host pays only for what is touched.
enum { SERVER_STACK_BYTES = 256 << 10 };

static cap_id servers[MAX_SERVERS];
static uint64_t server_count;

static cap_id start_server(void) {
  cap_id owner, client;
  cap_id manager = cap_need("manager", CapabilityManager_ID);
  CAP_CHECK(CapabilityManager_createEndpoint(manager, Echo_ID, &owner));
  CAP_CHECK(Endpoint_mint(owner, 0, &client));
  cap_grant requests = cap_grant_raw("requests", Endpoint_ID, cap_move(owner));
  cap_spawn_options options = {.binary = "/bin/echo",
                               .grants = &requests,
                               .grant_count = 1,
                               .stack_bytes = SERVER_STACK_BYTES};
  cap_child child;
  CAP_CHECK(cap_spawn(cap_need("spawner", ProcessSpawner_ID), &options, &child));
  return client;
}

uint64_t populate(uint64_t count) {
  if (count > MAX_SERVERS) fail("that is too many servers");
  while (server_count < count) {
    servers[server_count] = start_server();
    server_count += call_echo(servers[server_count], &(payload){0}).hops;
  }
  return server_count;
}

static uint64_t call_among(uint64_t width, uint64_t count) {
  uint64_t checksum = 0, turn = 0;
  for (payload request = {0}; request.serial < count; request.serial++) {
    payload reply = call_echo(servers[turn], &request);
    checksum += weigh(&reply);
    if (++turn == width) turn = 0;
  }
  return checksum;
}

uint64_t call_singly(uint64_t count) {
  populate(1);
  return call_among(1, count);
}

uint64_t call_in_turn(uint64_t count) { return call_among(populate(1), count); }

uint64_t call_in_batches(uint64_t count) {
  populate(1);
  struct {
    cap_call call;
    cap_word params[MESSAGE_WORDS];
    cap_word results[MESSAGE_WORDS];
  } batch[BATCH];
  for (int i = 0; i < BATCH; i++) {
    cap_call_init(&batch[i].call, batch[i].params, sizeof batch[i].params, batch[i].results,
                  sizeof batch[i].results);
  }

  uint64_t checksum = 0;
  for (payload request = {0}; request.serial < count;) {
    int size = 0;
    for (; size < BATCH && request.serial < count; size++, request.serial++) {
      Echo_echo_params_builder params = Echo_echo_begin(&batch[size].call, servers[0]);
      Echo_echo_params_set_payload(params, &request, sizeof request);
      cap_submit(&batch[size].call);
    }
    for (int i = 0; i < size; i++) {
      Echo_echo_results results;
      CAP_CHECK(Echo_echo_await(&batch[i].call, &results));
      checksum += weigh(as_payload(Echo_echo_results_get_payload(results)));
    }
  }
  return checksum;
}
