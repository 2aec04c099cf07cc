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

// Gives null if the family has no such kind.
static const protocol *protocol_of(SocketFamily family, SocketKind kind) {
  if (family == SocketFamily_UNIX) return kind <= SocketKind_SEQUENCE ? &unix_protocol : NULL;
  if (family == SocketFamily_NETLINK) return kind == SocketKind_DATAGRAM ? &netlink_protocol : NULL;
  if (kind == SocketKind_DATAGRAM) return &udp_protocol;
  if (kind == SocketKind_LITE) return &udp_lite_protocol;
  return kind == SocketKind_STREAM ? &tcp_protocol : NULL;
}

static SocketError open(SocketFamily family, SocketKind kind, cap_id *lent) {
  if (family == SocketFamily_NONE || family == SocketFamily_OTHER ||
      family > SocketFamily_NETLINK) {
    return SocketError_WRONG_FAMILY;
  }
  const protocol *rules = protocol_of(family, kind);
  if (!rules) return SocketError_WRONG_KIND;
  socket *made;
  *lent = open_socket(rules, family, kind == SocketKind_LITE ? SocketKind_DATAGRAM : kind, &made);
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
