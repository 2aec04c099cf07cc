// `peer serve` relays each call to the other peer, with one hop fewer. `peer N` starts such a call.
#include <capvm/capvm.h>

#include "peer.capnp.h"

enum { PUT_OFF = 99, SPIN = 98 };

static cap_id other;

static cap_status meet(cap_request *request, Peer_meet_params params) {
  other = Peer_meet_params_take_other(params);
  return CAP_OK;
}

static cap_status relay(cap_request *request, Peer_relay_params params) {
  uint8_t hops = Peer_relay_params_get_hops(params);
  if (hops == PUT_OFF) return cap_defer(request), CAP_OK;
  while (hops == SPIN) continue;
  return hops ? Peer_relay(other, hops - 1) : CAP_OK;
}

int main(int argc, char **argv) {
  other = cap_find("other", Peer_ID);
  if (strcmp(argv[1], "serve") != 0) return Peer_relay(other, atoi(argv[1]));
  cap_id requests = cap_need("requests", Endpoint_ID), self;
  if (other) {
    CAP_CHECK(Endpoint_mint(requests, 0, &self));
    CAP_CHECK(Peer_meet(other, cap_move(self)));
  }
  static const Peer_handlers handlers = {.meet = meet, .relay = relay};
  CAP_CHECK(Peer_serve(requests, &handlers, NULL));
  return 0;
}
