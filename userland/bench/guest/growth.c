// Fills one of the kernel's tables and empties it, to show how the cost grows with its size.
#include "echo.h"
#include "operations.h"

enum { MESSAGE_WORDS = 32 };

// From a little above where the kernel starts to choose addresses, to the end of user memory.
#define UNUSED_ADDRESS ((1ul << 37) + (1ul << 29))
#define USER_END 0x7ffffffff000ul

static void *allocate(size_t count, size_t size) {
  void *memory = malloc(count * size);
  if (!memory) fail("there is not enough memory");
  return memory;
}

uint64_t hold_capabilities(uint64_t count) {
  cap_id manager = cap_need("manager", CapabilityManager_ID);
  cap_id console = cap_need("console", Console_ID);
  cap_id *copies = allocate(count, sizeof *copies);
  for (uint64_t i = 0; i < count; i++) {
    CAP_CHECK(CapabilityManager_duplicate(manager, console, &copies[i]));
  }
  uint64_t released = 0;
  for (uint64_t i = 0; i < count; i++) released += cap_release(copies[i]) == CAP_OK;
  free(copies);
  return released;
}

uint64_t hold_mappings(uint64_t count) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  uint64_t *addresses = allocate(count, sizeof *addresses);
  for (uint64_t i = 0; i < count; i++) {
    // Neighbours differ, so that the kernel cannot keep them as one area.
    uint8_t permissions = i % 2 ? PERMIT_READ : PERMIT_READ | PERMIT_WRITE;
    CAP_CHECK(VirtualMemory_map(memory, 0, PAGE_BYTES, permissions, &addresses[i]));
  }
  uint64_t zeroed = 0;
  for (uint64_t i = 0; i < count; i++) zeroed += *(volatile uint8_t *)addresses[i] == 0;
  for (uint64_t i = 0; i < count; i++) {
    CAP_CHECK(VirtualMemory_unmap(memory, addresses[i], PAGE_BYTES));
  }
  free(addresses);
  return zeroed;
}

// The calls share their buffers, so that little grows but the kernel's queue.
static void queue_calls(cap_id client, cap_operation *calls, uint64_t count) {
  static cap_word params[MESSAGE_WORDS], results[MESSAGE_WORDS];
  cap_builder builder;
  Echo_echo_params_set_payload(Echo_echo_params_build(&builder, params, sizeof params),
                               &(payload){0}, sizeof(payload));
  cap_submission call = {.opcode = Opcode_CALL,
                         .cap = client,
                         .interface_id = Echo_ID,
                         .message = params,
                         .message_size = (uint32_t)cap_builder_finish(&builder),
                         .result = results,
                         .result_size = sizeof results};
  for (uint64_t i = 0; i < count; i++) cap_start(&calls[i], &call);
  cap_flush();
}

static void answer_calls(cap_id owner, uint64_t count) {
  static const Echo_handlers handlers = {.echo = add_hop};
  cap_word requests[MESSAGE_WORDS], replies[MESSAGE_WORDS];
  cap_server server;
  cap_server_init(&server, owner, Echo_service(&handlers, NULL), requests, sizeof requests, replies,
                  sizeof replies);
  while (count--) {
    cap_server_listen(&server);
    CAP_CHECK(cap_server_handle(&server));
  }
}

uint64_t hold_messages(uint64_t count) {
  cap_id owner, client;
  cap_id manager = cap_need("manager", CapabilityManager_ID);
  CAP_CHECK(CapabilityManager_createEndpoint(manager, Echo_ID, &owner));
  CAP_CHECK(Endpoint_mint(owner, 0, &client));
  cap_operation *calls = allocate(count, sizeof *calls);
  queue_calls(client, calls, count);
  // A refused call would leave the server waiting for ever.
  if (count && !calls[count - 1].pending) fail("the kernel would not queue that many calls");
  answer_calls(owner, count);

  uint64_t answered = 0;
  for (uint64_t i = 0; i < count; i++) answered += cap_complete(&calls[i]) > 0 && !calls[i].flags;
  free(calls);
  CAP_CHECK(cap_release(client));
  CAP_CHECK(cap_release(owner));
  return answered;
}

// Each mapping keeps only its two ends, and lies between those of the one before it.
uint64_t revoke_mappings(uint64_t count) {
  cap_id memory = cap_need("memory", VirtualMemory_ID), object, lent, revoker;
  uint64_t size = (2 * count + 1) * PAGE_BYTES;
  CAP_CHECK(FrameAllocator_allocate(cap_need("frames", FrameAllocator_ID), size, &object));
  CAP_CHECK(CapabilityManager_makeRevocable(cap_need("manager", CapabilityManager_ID), object,
                                            &lent, &revoker));
  for (uint64_t i = 0; i < count; i++, size -= 2 * PAGE_BYTES) {
    uint64_t start = UNUSED_ADDRESS + i * PAGE_BYTES;
    CAP_CHECK(VirtualMemory_mapObject(memory, start, size, PERMIT_READ, lent, 0, NULL));
    CAP_CHECK(VirtualMemory_unmap(memory, start + PAGE_BYTES, size - 2 * PAGE_BYTES));
  }
  CAP_CHECK(Revoker_revoke(revoker));
  uint64_t gone = 0;
  for (uint64_t i = 0; i < count; i++) {
    gone += VirtualMemory_protect(memory, UNUSED_ADDRESS + i * PAGE_BYTES, 1, 0) == CAP_FAILED;
  }
  CAP_CHECK(cap_release(revoker));
  CAP_CHECK(cap_release(lent));
  CAP_CHECK(cap_release(object));
  return gone;
}

// Pages are reserved at even distances, so that a request just too large for the gaps fits nowhere.
uint64_t refuse_mappings(uint64_t count) {
  cap_id memory = cap_need("memory", VirtualMemory_ID);
  uint64_t span = USER_END - UNUSED_ADDRESS, gap = span / (count + 1) & -(uint64_t)PAGE_BYTES,
           refused = 0;
  for (uint64_t i = 0; i <= count; i++) {
    CAP_CHECK(VirtualMemory_map(memory, UNUSED_ADDRESS + i * gap, PAGE_BYTES, 0, NULL));
  }
  uint64_t too_large = gap + (count + 1) * PAGE_BYTES;
  for (uint64_t i = 0; i < count; i++) {
    refused += VirtualMemory_map(memory, 0, too_large, PERMIT_READ, NULL) == CAP_OVERLOADED;
  }
  CAP_CHECK(VirtualMemory_unmap(memory, UNUSED_ADDRESS, span));
  return refused;
}
