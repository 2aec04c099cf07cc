// UDP.
#include "net.h"

#define MAX_V4_DATAGRAM_BYTES 65507
#define MAX_V6_DATAGRAM_BYTES 65527

static void disconnect(socket *self) {
  self->state = UNCONNECTED;
  if (!self->host_chosen) ip_clear_host(&self->local, self->family);
  if (self->port_chosen) return;
  names_remove(self);
  self->local.port = 0;
}

static SocketError connect(socket *self, const address *to, uint32_t process, bool waits) {
  (void)process, (void)waits;
  if (to->family == SocketFamily_NONE) {
    disconnect(self);
    return SocketError_NONE;
  }
  if (ip_ensure_port(self, 0)) return SocketError_WOULD_BLOCK;
  ip_address source, destination;
  SocketError error = ip_route(self, to, &source, &destination);
  if (error) return error;
  if (ip_is_any(&self->local)) self->local = source;
  self->remote = destination;
  self->state = CONNECTED;
  return SocketError_NONE;
}

// A datagram for which there is no room is lost without a word.
static void deliver(socket *to, const ip_address *source, const outgoing *message) {
  uint64_t cost = to->queued_cost + message->data.size + PACKET_OVERHEAD_BYTES;
  if (to->first_packet && cost > (uint64_t)to->options[SocketOption_RECEIVE_BUFFER]) return;
  if (queue_add_datagram(to, NULL, message)) return;
  to->last_packet->source = *source;
  socket_changed(to);
}

static void broadcast(const ip_address *source, const ip_address *destination,
                      const outgoing *message) {
  socket *at = names_first_on_port(SocketKind_DATAGRAM, destination->port);
  for (; at; at = names_next_on_port(at)) {
    bool is_deaf = at->state == CONNECTED && !ip_equal(&at->remote, source);
    if (ip_receives_at(at, destination) && !is_deaf) deliver(at, source, message);
  }
}

static SocketError send(socket *self, const outgoing *message, uint32_t *sent) {
  if (ip_ensure_port(self, 0)) return SocketError_NO_BUFFERS;
  if (message->more) return SocketError_MESSAGE_TOO_LONG;
  if (message->urgent) return SocketError_NOT_SUPPORTED;
  if (!message->to && self->state != CONNECTED) return SocketError_NEEDS_ADDRESS;
  const address *to = message->to ?: &(address){.family = self->family, .ip = self->remote};
  ip_address source, destination;
  SocketError error = ip_route(self, to, &source, &destination);
  if (error != SocketError_WRONG_FAMILY && !to->ip.port) return SocketError_INVALID;
  if (error) return error;
  size_t most = ip_is_v4(&destination) ? MAX_V4_DATAGRAM_BYTES : MAX_V6_DATAGRAM_BYTES;
  if (message->data.size > most) return SocketError_MESSAGE_TOO_LONG;
  if (self->error) return socket_take_error(self);
  if (self->sending_shut) return SocketError_BROKEN_PIPE;

  *sent = (uint32_t)message->data.size;
  socket *receiver = ip_find_receiver(SocketKind_DATAGRAM, &source, &destination);
  if (ip_is_broadcast(&destination)) {
    broadcast(&source, &destination, message);
  } else if (receiver) {
    deliver(receiver, &source, message);
  } else if (self->state == CONNECTED && ip_equal(&self->remote, &destination)) {
    self->error = SocketError_CONNECTION_REFUSED;
    socket_changed(self);
  }
  return SocketError_NONE;
}

static SocketError check_receive(socket *self, bool waits) {
  if (self->error) return socket_take_error(self);
  bool is_done = self->first_packet || (waits && self->receiving_shut);
  return is_done ? SocketError_NONE : SocketError_WOULD_BLOCK;
}

// It takes effect even where it gives an error.
static SocketError shutdown(socket *self, bool receiving, bool sending) {
  self->receiving_shut |= receiving;
  self->sending_shut |= sending;
  socket_changed(self);
  return self->state == CONNECTED ? SocketError_NONE : SocketError_NOT_CONNECTED;
}

static uint16_t events(socket *self) {
  return socket_common_events(self) | EVENT_WRITABLE | (self->first_packet ? EVENT_READABLE : 0);
}

const protocol udp_protocol = {
    .bind = ip_bind,
    .connect = connect,
    .send = send,
    .check_receive = check_receive,
    .shutdown = shutdown,
    .events = events,
};
