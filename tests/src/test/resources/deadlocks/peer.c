// `peer serve` relays each call to the other peer, with one hop fewer. `peer N` starts such a call.
#include <capvm/capvm.h>
#include <capvm/notification.capnp.h>

#include "peer.capnp.h"

enum { PUT_OFF = 99, SPIN = 98, PIPELINE = 97, AWAIT_SIGNAL = 96 };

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

static cap_status find(cap_request *request, Peer_find_results_builder results) {
  return cap_defer(request), CAP_OK;
}

static cap_status call_on_a_promise(void) {
  CAP_CALL(call, 256, 256);
  Peer_find_begin(&call, other);
  return Peer_relay(cap_promise(Peer_find, found, &call), 0);
}

static cap_status await_signal(void) {
  cap_id notification, notifier;
  CAP_CHECK(CapabilityManager_createNotification(cap_need("manager", 0), &notification));
  CAP_CHECK(Notification_mint(notification, 1, &notifier));
  return Notification_wait(notification, NULL);
}

int main(int argc, char **argv) {
  other = cap_find("other", Peer_ID);
  if (atoi(argv[1]) == PIPELINE) return call_on_a_promise();
  if (atoi(argv[1]) == AWAIT_SIGNAL) return await_signal();
  if (strcmp(argv[1], "serve") != 0) return Peer_relay(other, atoi(argv[1]));
  cap_id requests = cap_need("requests", Endpoint_ID), self;
  if (other) {
    CAP_CHECK(Endpoint_mint(requests, 0, &self));
    CAP_CHECK(Peer_meet(other, cap_move(self)));
  }
  static const Peer_handlers handlers = {.meet = meet, .relay = relay, .find = find};
  CAP_CHECK(Peer_serve(requests, &handlers, NULL));
  return 0;
}
