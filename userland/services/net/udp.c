// UDP and UDP-Lite.
#include "net.h"

#define HEADER_BYTES 8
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
  if (!self->host_chosen) self->local = source;
  self->remote = destination;
  self->state = CONNECTED;
  return SocketError_NONE;
}

// Whether UDP-Lite's checksum covers as much as the receiver wants. Zero stands for everything.
static bool is_covered(const socket *from, const socket *to, size_t size) {
  int64_t covered = from->options[SocketOption_SEND_COVERAGE];
  int64_t wanted = to->options[SocketOption_RECEIVE_COVERAGE];
  return !covered || (uint64_t)covered >= HEADER_BYTES + size || covered >= wanted;
}

// A datagram for which there is no room is lost without a word.
static void deliver(const socket *from, socket *to, const udp_header *header,
                    const outgoing *message) {
  uint64_t cost = to->queued_cost + message->data.size + PACKET_OVERHEAD_BYTES;
  if (to->first_packet && cost > (uint64_t)to->options[SocketOption_RECEIVE_BUFFER]) return;
  if (!is_covered(from, to, message->data.size) || queue_add_datagram(to, NULL, message)) return;
  to->last_packet->header = *header;
  socket_changed(to);
}

static void broadcast(const socket *from, const udp_header *header, const outgoing *message) {
  socket *at = names_first_on_port(from->protocol, header->destination.port);
  for (; at; at = names_next_on_port(at)) {
    bool is_deaf = at->state == CONNECTED && !ip_equal(&at->remote, &header->source);
    if (ip_receives_at(at, &header->destination) && !is_deaf) deliver(from, at, header, message);
  }
}

static SocketError make_header(const socket *self, const outgoing *message, udp_header *header) {
  if (!message->to && self->state != CONNECTED) return SocketError_NEEDS_ADDRESS;
  const address *to = message->to ?: &(address){.family = self->family, .ip = self->remote};
  SocketError error = ip_route(self, to, &header->source, &header->destination);
  if (error != SocketError_WRONG_FAMILY && !to->ip.port) return SocketError_INVALID;
  if (error) return error;
  if (message->from && !ip_is_any(&message->from->ip)) {
    const ip_address *from = &message->from->ip;
    if (ip_is_v4(from) != ip_is_v4(&header->destination)) return SocketError_INVALID;
    if (!ip_is_loopback(from))
      return ip_is_v4(from) ? SocketError_UNREACHABLE : SocketError_INVALID;
    memcpy(header->source.host, from->host, sizeof from->host);
  }
  header->hop_limit = message->hop_limit;
  header->traffic_class = message->traffic_class;
  if (header->hop_limit < 0) header->hop_limit = (int16_t)self->options[SocketOption_HOP_LIMIT];
  if (header->traffic_class < 0) {
    header->traffic_class = (int16_t)self->options[SocketOption_TRAFFIC_CLASS];
  }
  return SocketError_NONE;
}

static bool hears_of_refusal(const socket *self, const ip_address *by) {
  if (self->state == CONNECTED) return ip_equal(&self->remote, by);
  return self->options[ip_is_v4(by) ? SocketOption_REPORT_ERRORS : SocketOption_REPORT_ERRORS6];
}

static SocketError send(socket *self, const outgoing *message, uint32_t *sent) {
  if (ip_ensure_port(self, 0)) return SocketError_NO_BUFFERS;
  if (message->more) return SocketError_MESSAGE_TOO_LONG;
  if (message->urgent && self->family == SocketFamily_IPV4) return SocketError_NOT_SUPPORTED;
  udp_header header;
  SocketError error = make_header(self, message, &header);
  if (error) return error;
  size_t most = ip_is_v4(&header.destination) ? MAX_V4_DATAGRAM_BYTES : MAX_V6_DATAGRAM_BYTES;
  if (message->data.size > most) return SocketError_MESSAGE_TOO_LONG;
  if (self->error) return socket_take_error(self);
  if (self->sending_shut) return SocketError_BROKEN_PIPE;

  *sent = (uint32_t)message->data.size;
  socket *receiver = ip_find_receiver(self->protocol, &header.source, &header.destination);
  if (ip_is_broadcast(&header.destination)) {
    broadcast(self, &header, message);
  } else if (receiver) {
    deliver(self, receiver, &header, message);
  } else if (hears_of_refusal(self, &header.destination)) {
    self->error = SocketError_CONNECTION_REFUSED;
    socket_changed(self);
  }
  return SocketError_NONE;
}

void udp_describe(const socket *self, const udp_header *header, DatagramHeader_builder to) {
  bool is_v4 = ip_is_v4(&header->destination);
  if (self->options[SocketOption_REPORT_LOCAL6]) {
    address_write_ip(DatagramHeader_init_local(to), SocketFamily_IPV6, &header->destination);
  } else if (is_v4 && self->options[SocketOption_REPORT_LOCAL]) {
    address_write_ip(DatagramHeader_init_local(to), SocketFamily_IPV4, &header->destination);
  }
  if (!is_v4 && self->options[SocketOption_REPORT_HOP_LIMIT]) {
    DatagramHeader_set_hopLimit(to, header->hop_limit);
  }
  if (!is_v4 && self->options[SocketOption_REPORT_TRAFFIC_CLASS]) {
    DatagramHeader_set_trafficClass(to, header->traffic_class);
  }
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

// They are two only so that each has its own ports.
#define RULES                                                                          \
  {                                                                                    \
    .bind = ip_bind, .connect = connect, .send = send, .check_receive = check_receive, \
    .shutdown = shutdown, .events = events                                             \
  }
const protocol udp_protocol = RULES;
const protocol udp_lite_protocol = RULES;
