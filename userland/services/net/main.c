// The Network interface.
#include "net.h"

// Each open socket keeps a RECV pending, and a service may by default have 1024 calls outstanding.
#define USUAL_MOST_OPEN 1000

#define NETWORK_REQUEST_BYTES 512

// Gives zero if there is no room.
static cap_id open_socket(const protocol *rules, SocketFamily family, SocketKind kind,
                          socket **made) {
  *made = socket_new(rules, family, kind);
  cap_id lent = *made ? socket_lend(*made) : 0;
  if (!lent) socket_drop(*made);
  return lent;
}

static SocketError open(SocketFamily family, SocketKind kind, cap_id *lent) {
  bool is_unix = family == SocketFamily_UNIX;
  if (!is_unix && family != SocketFamily_IPV4 && family != SocketFamily_IPV6) {
    return SocketError_WRONG_FAMILY;
  }
  if (kind > (is_unix ? SocketKind_SEQUENCE : SocketKind_DATAGRAM)) return SocketError_WRONG_KIND;
  const protocol *ip_protocol = kind == SocketKind_STREAM ? &tcp_protocol : &udp_protocol;
  socket *made;
  *lent = open_socket(is_unix ? &unix_protocol : ip_protocol, family, kind, &made);
  return *lent ? SocketError_NONE : SocketError_TOO_MANY_OPEN;
}

static cap_status on_open(cap_request *request, Network_open_params params,
                          Network_open_results_builder results) {
  (void)request;
  cap_id lent = 0;
  Network_open_results_set_error(results, open(Network_open_params_get_family(params),
                                               Network_open_params_get_kind(params), &lent));
  Network_open_results_set_socket(results, cap_copy(lent));
  return CAP_OK;
}

// If only the first can be made, it closes as any other does, since no reply carries it.
static SocketError pair(Network_pair_params params, Network_pair_results_builder results) {
  SocketKind kind = Network_pair_params_get_kind(params);
  if (kind > SocketKind_SEQUENCE) return SocketError_WRONG_KIND;
  socket *ends[2];
  cap_id lent[2];
  for (int i = 0; i < 2; i++) {
    lent[i] = open_socket(&unix_protocol, SocketFamily_UNIX, kind, &ends[i]);
    if (!lent[i]) return SocketError_TOO_MANY_OPEN;
  }
  unix_join(ends[0], ends[1], Network_pair_params_get_process(params));
  Network_pair_results_set_first(results, cap_copy(lent[0]));
  Network_pair_results_set_second(results, cap_copy(lent[1]));
  return SocketError_NONE;
}

static cap_status on_pair(cap_request *request, Network_pair_params params,
                          Network_pair_results_builder results) {
  (void)request;
  Network_pair_results_set_error(results, pair(params, results));
  return CAP_OK;
}

int main(int argc, char **argv) {
  int most_open = argc > 1 ? atoi(argv[1]) : USUAL_MOST_OPEN;
  if (argc > 2 || most_open <= 0) cap_die("its one argument is how many sockets may be open");
  cap_id requests = cap_need("requests", Endpoint_ID);
  cap_need("memory", VirtualMemory_ID);
  cap_need("manager", CapabilityManager_ID);
  static const Network_handlers handlers = {.open = on_open, .pair = on_pair};
  endpoint_plan plan = {.service = Network_service(&handlers, NULL),
                        .request_bytes = NETWORK_REQUEST_BYTES};
  endpoints_start(requests, plan, (uint32_t)most_open);
  while (endpoints_wait(CAP_FOREVER)) endpoints_answer();
  return 0;
}
