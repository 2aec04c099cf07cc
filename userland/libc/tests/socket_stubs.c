// The parts of the network service that only its stubs show. Its rules for sockets are compared
// with Linux's by the programs in userland/oracle.
#include <capvm/network.capnp.h>

#include "check.h"

// The service's argument in the test's manifest.
#define MOST_OPEN 40

static SocketError error;

// Checks that a stub which was given `&error` was answered, and how.
#define GIVES(expected, stub) assert((stub) == CAP_OK && error == SocketError_##expected)

static cap_id network(void) { return cap_need("network", Network_ID); }

static void pair(SocketKind kind, cap_id ends[2]) {
  GIVES(NONE, Network_pair(network(), kind, 1, &error, &ends[0], &ends[1]));
}

static uint16_t events_of(cap_id file) {
  uint16_t events = 0;
  CAP_CHECK(File_watch(file, 0, 0, false, &events, NULL));
  return events;
}

static SocketError pass(cap_id through, cap_id file, uint32_t copies) {
  CAP_CALL(call, 2048, 256);
  Socket_send_params_builder params = Socket_send_begin(&call, through);
  Socket_send_params_set_data(params, "x", 1);
  PassedFile_list_builder files = Socket_send_params_init_files(params, copies);
  for (uint32_t i = 0; i < copies; i++) {
    PassedFile_set_file(PassedFile_list_edit(files, i), cap_copy(file));
  }
  Socket_send_results results;
  CAP_CHECK(Socket_send_await(&call, &results));
  return Socket_send_results_get_error(results);
}

static void a_socket_is_a_file(void) {
  cap_id ends[2];
  pair(SocketKind_STREAM, ends);
  assert(cap_implements(ends[0], File_ID));
  FileError failure;
  char text[8];
  size_t size;
  CAP_CHECK(File_read(ends[1], sizeof text, -1, &failure, text, sizeof text, &size));
  assert(failure == FileError_WOULD_BLOCK);
  CAP_CHECK(File_write(ends[0], "hello", 5, -1, false, &failure, NULL));
  assert(events_of(ends[1]) == (EVENT_READABLE | EVENT_WRITABLE));
  CAP_CHECK(File_read(ends[1], sizeof text, -1, &failure, text, sizeof text, &size));
  assert(!failure && size == 5 && !memcmp(text, "hello", 5));
}

static void a_socket_closes_with_a_watch_pending(void) {
  cap_id ends[2];
  pair(SocketKind_STREAM, ends);
  CAP_CALL(watch, 256, 256);
  File_watch_params_builder params = File_watch_begin(&watch, ends[0]);
  File_watch_params_set_wanted(params, EVENT_READABLE);
  File_watch_params_set_wait(params, true);
  cap_submit(&watch);
  assert(!(events_of(ends[1]) & EVENT_HUNG_UP));
  CAP_CHECK(cap_release(ends[0]));
  assert(events_of(ends[1]) & EVENT_HUNG_UP);
  assert(cap_await(&watch) == CAP_DISCONNECTED);
}

static void open_all_and_close_them(void) {
  cap_id opened[MOST_OPEN], ends[2];
  for (int i = 0; i < MOST_OPEN; i++) {
    if (i == MOST_OPEN - 1) {
      GIVES(TOO_MANY_OPEN, Network_pair(network(), SocketKind_STREAM, 1, &error, ends, ends + 1));
    }
    GIVES(NONE, Network_open(network(), SocketFamily_IPV4, SocketKind_STREAM, &error, &opened[i]));
  }
  GIVES(TOO_MANY_OPEN, Network_open(network(), SocketFamily_IPV4, SocketKind_STREAM, &error, NULL));
  for (int i = 0; i < MOST_OPEN; i++) CAP_CHECK(cap_release(opened[i]));
}

static void passed_files_are_bounded_and_close_with_their_message(void) {
  cap_id ends[2], passed[2];
  pair(SocketKind_STREAM, ends);
  pair(SocketKind_STREAM, passed);
  for (int i = 0; i < 1024 / 16; i++) assert(!pass(ends[0], passed[0], 16));
  assert(pass(ends[0], passed[0], 1) == SocketError_TOO_MANY_PASSED);
  CAP_CHECK(cap_release(passed[0]));
  assert(!(events_of(passed[1]) & EVENT_HUNG_UP));
  CAP_CHECK(cap_release(ends[1]));
  assert(events_of(passed[1]) & EVENT_HUNG_UP);
}

static void a_full_network_refuses_and_recovers(void) {
  static char block[MAX_FILE_DATA_BYTES];
  uint64_t totals[2] = {0};
  for (int round = 0; round < 2; round++) {
    cap_id ends[2];
    pair(SocketKind_STREAM, ends);
    GIVES(NONE, Socket_setOption(ends[0], SocketOption_SEND_BUFFER, 4 << 20, &error));
    FileError failure = FileError_NONE;
    for (uint32_t written; !failure; totals[round] += written) {
      CAP_CHECK(File_write(ends[0], block, sizeof block, -1, false, &failure, &written));
    }
    assert(failure == FileError_NO_SPACE);
    CAP_CHECK(cap_release(ends[0]));
    CAP_CHECK(cap_release(ends[1]));
  }
  assert(totals[0] > 1 << 20 && totals[1] == totals[0]);
}

static uint32_t below(uint32_t bound) { return (uint32_t)rand() % bound; }

static void random_address(SocketAddress_builder address) {
  static const uint8_t hosts[][120] = {{0}, {127, 0, 0, 1}, {[15] = 1}, {'/', 'a'}, {0, 'a'}};
  static const uint8_t sizes[] = {0, 2, 4, 4, 16, 16, 120};
  SocketAddress_set_family(address, below(7));
  SocketAddress_set_bytes(address, hosts[below(5)], sizes[below(sizeof sizes)]);
  SocketAddress_set_port(address, (uint16_t)below(2));
  SocketAddress_set_node(address, below(2));
}

static void random_request(cap_id *slot, cap_id *other) {
  static const uint8_t bytes[40000];
  CAP_CALL(call, CAP_STACK_MESSAGE_BYTES, CAP_STACK_MESSAGE_BYTES);
  switch (below(10)) {
    case 0:
      random_address(Socket_bind_params_init_address(Socket_bind_begin(&call, *slot)));
      break;
    case 1:
      Socket_listen_params_set_backlog(Socket_listen_begin(&call, *slot), below(2));
      break;
    case 2:
    case 3:
      random_address(Socket_connect_params_init_address(Socket_connect_begin(&call, *slot)));
      break;
    case 4: {
      Socket_accept_results results;
      Socket_accept_begin(&call, *slot);
      CAP_CHECK(Socket_accept_await(&call, &results));
      if (!*other) *other = Socket_accept_results_take_socket(results);
      return;
    }
    case 5:
    case 6: {
      Socket_send_params_builder params = Socket_send_begin(&call, *slot);
      Socket_send_params_set_data(params, bytes, below(8) ? below(3) : below(sizeof bytes));
      Socket_send_params_set_urgent(params, !below(4));
      if (!below(3)) random_address(Socket_send_params_init_to(params));
      if (!below(3)) Socket_send_params_init_files(params, below(20));
      break;
    }
    case 7: {
      Socket_receive_params_builder params = Socket_receive_begin(&call, *slot);
      Socket_receive_params_set_maxBytes(params, below(2) ? below(3) : (uint32_t)rand());
      Socket_receive_params_set_peek(params, !below(4));
      Socket_receive_params_set_urgent(params, !below(4));
      break;
    }
    case 8:
      CAP_CHECK(below(2) ? Socket_setOption(*slot, below(48), (int64_t)below(4) - 1, NULL)
                         : Socket_getOption(*slot, below(48), NULL, NULL));
      return;
    default:
      if (below(4)) {
        Socket_address_params_set_ofPeer(Socket_address_begin(&call, *slot), below(2));
      } else {
        Socket_shutdown_params_builder params = Socket_shutdown_begin(&call, *slot);
        Socket_shutdown_params_set_receiving(params, below(2));
        Socket_shutdown_params_set_sending(params, below(2));
      }
  }
  CAP_CHECK(cap_await(&call));
}

static void random_requests_are_survived(void) {
  cap_id slots[8] = {0};
  srand(1);
  for (int step = 0; step < 20000; step++) {
    cap_id *slot = &slots[below(8)], *other = &slots[below(8)];
    if (*slot && below(24)) {
      random_request(slot, other);
    } else if (*slot) {
      CAP_CHECK(cap_release(*slot));
      *slot = 0;
    } else if (!*other && other != slot) {
      CAP_CHECK(Network_pair(network(), below(4), 1, NULL, slot, other));
    } else {
      CAP_CHECK(Network_open(network(), below(7), below(5), NULL, slot));
    }
  }
  for (int i = 0; i < 8; i++) {
    if (slots[i]) CAP_CHECK(cap_release(slots[i]));
  }
  open_all_and_close_them();
}

int main(int argc, char **argv) {
  assert(argc == 2);
  RUN_CASE(a_socket_is_a_file)
  RUN_CASE(a_socket_closes_with_a_watch_pending)
  RUN_CASE(passed_files_are_bounded_and_close_with_their_message)
  RUN_CASE(a_full_network_refuses_and_recovers)
  RUN_CASE(random_requests_are_survived)
  return 2;
}
