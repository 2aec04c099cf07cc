// Socket options, with Linux's defaults and ranges.
#include "net.h"

#define USUAL_BUFFER_BYTES 212992
#define SMALLEST_SEND_BUFFER_BYTES 4608
#define SMALLEST_RECEIVE_BUFFER_BYTES 2304
#define LARGEST_REQUESTED_BUFFER_BYTES (4 << 20)

typedef enum { FOR_ALL, FOR_UNIX, FOR_IP, FOR_IPV6, FOR_TCP, FOR_LITE } option_scope;

// An option that has no range is a flag.
static const struct {
  option_scope scope;
  int64_t usual, least, most;
} rules[OPTION_COUNT] = {
    [SocketOption_SEND_BUFFER] = {FOR_ALL, USUAL_BUFFER_BYTES, INT32_MIN, INT32_MAX},
    [SocketOption_RECEIVE_BUFFER] = {FOR_ALL, USUAL_BUFFER_BYTES, INT32_MIN, INT32_MAX},
    [SocketOption_RECEIVE_LOW_WATER] = {FOR_ALL, 1, INT32_MIN, INT32_MAX},
    [SocketOption_SEND_TIMEOUT] = {FOR_ALL, 0, 0, INT64_MAX},
    [SocketOption_RECEIVE_TIMEOUT] = {FOR_ALL, 0, 0, INT64_MAX},
    [SocketOption_LINGER_SECONDS] = {FOR_ALL, 0, INT32_MIN, INT32_MAX},
    [SocketOption_PASS_PROCESS] = {.scope = FOR_UNIX},
    [SocketOption_IPV6_ONLY] = {.scope = FOR_IPV6},
    [SocketOption_REPORT_ERRORS] = {.scope = FOR_IP},
    [SocketOption_REPORT_ERRORS6] = {.scope = FOR_IPV6},
    [SocketOption_REPORT_LOCAL] = {.scope = FOR_IP},
    [SocketOption_REPORT_LOCAL6] = {.scope = FOR_IPV6},
    [SocketOption_REPORT_HOP_LIMIT] = {.scope = FOR_IPV6},
    [SocketOption_REPORT_TRAFFIC_CLASS] = {.scope = FOR_IPV6},
    [SocketOption_SEND_COVERAGE] = {FOR_LITE, 0, INT32_MIN, INT32_MAX},
    [SocketOption_RECEIVE_COVERAGE] = {FOR_LITE, 0, INT32_MIN, INT32_MAX},
    [SocketOption_PRIORITY] = {FOR_ALL, 0, 0, INT32_MAX},
    [SocketOption_TYPE_OF_SERVICE] = {FOR_IP, 0, INT32_MIN, INT32_MAX},
    [SocketOption_TIME_TO_LIVE] = {FOR_IP, 64, -1, 255},
    [SocketOption_TRAFFIC_CLASS] = {FOR_IPV6, 0, -1, 255},
    [SocketOption_HOP_LIMIT] = {FOR_IPV6, 64, -1, 255},
    [SocketOption_NO_DELAY] = {.scope = FOR_TCP},
    [SocketOption_CORK] = {.scope = FOR_TCP},
    [SocketOption_QUICK_ACK] = {.scope = FOR_TCP, .usual = 1},
    [SocketOption_KEEP_IDLE] = {FOR_TCP, 7200, 1, 32767},
    [SocketOption_KEEP_INTERVAL] = {FOR_TCP, 75, 1, 32767},
    [SocketOption_KEEP_COUNT] = {FOR_TCP, 9, 1, 127},
    [SocketOption_USER_TIMEOUT] = {FOR_TCP, 0, 0, INT32_MAX},
};

static bool is_tcp(const socket *self) { return self->protocol == &tcp_protocol; }

void options_init(socket *self) {
  for (int i = 0; i < OPTION_COUNT; i++) self->options[i] = rules[i].usual;
  if (is_tcp(self)) {
    self->options[SocketOption_SEND_BUFFER] = 16384;
    self->options[SocketOption_RECEIVE_BUFFER] = 131072;
  }
}

static SocketError check_scope(const socket *self, SocketOption option, bool setting) {
  if (option >= OPTION_COUNT) return SocketError_NO_SUCH_OPTION;
  bool is_unix = self->family == SocketFamily_UNIX;
  const bool within[] = {[FOR_ALL] = true,
                         [FOR_UNIX] = is_unix,
                         [FOR_IP] = !is_unix && self->family != SocketFamily_NETLINK,
                         [FOR_IPV6] = self->family == SocketFamily_IPV6,
                         [FOR_TCP] = is_tcp(self),
                         [FOR_LITE] = self->protocol == &udp_lite_protocol};
  if (within[rules[option].scope]) return SocketError_NONE;
  bool is_unsupported =
      is_unix || rules[option].scope == FOR_UNIX || (!setting && self->family == SocketFamily_IPV4);
  return is_unsupported ? SocketError_NOT_SUPPORTED : SocketError_NO_SUCH_OPTION;
}

static uint64_t unread_bytes(const socket *self) {
  if (self->kind != SocketKind_DATAGRAM) return self->queued_bytes;
  return self->first_packet ? self->first_packet->end : 0;
}

// What does not fit a TCP peer's receive buffer would still be with the sender.
static uint64_t unsent_bytes(const socket *self) {
  if (!is_tcp(self) || !self->peer) return self->sent_cost;
  uint64_t queued = self->peer->queued_bytes;
  return queued - smaller(queued, (uint64_t)self->peer->options[SocketOption_RECEIVE_BUFFER]);
}

SocketError options_get(socket *self, SocketOption option, int64_t *value) {
  SocketError error = check_scope(self, option, false);
  if (error) return error;
  switch (option) {
    case SocketOption_FAMILY:
      *value = self->family;
      break;
    case SocketOption_KIND:
      *value = self->protocol == &udp_lite_protocol ? SocketKind_LITE : self->kind;
      break;
    case SocketOption_ERROR:
      *value = socket_take_error(self);
      break;
    case SocketOption_LISTENING:
      *value = self->state == LISTENING;
      break;
    case SocketOption_PEER_PROCESS:
      *value = self->peer_process;
      break;
    case SocketOption_AT_MARK:
      *value = self->urgent && self->urgent == self->first_packet;
      break;
    case SocketOption_UNREAD_BYTES:
    case SocketOption_UNSENT_BYTES:
      if (self->state == LISTENING) return SocketError_INVALID;
      *value = (int64_t)(option == SocketOption_UNREAD_BYTES ? unread_bytes : unsent_bytes)(self);
      break;
    default:
      *value = self->options[option];
  }
  return SocketError_NONE;
}

// Linux takes a negative size as a huge one.
static int64_t buffer_size(int64_t asked, int64_t least) {
  int64_t size = 2 * (int64_t)smaller((uint32_t)asked, LARGEST_REQUESTED_BUFFER_BYTES);
  return size < least ? least : size;
}

static int64_t adjust(const socket *self, SocketOption option, int64_t value) {
  switch (option) {
    case SocketOption_SEND_BUFFER:
      return buffer_size(value, SMALLEST_SEND_BUFFER_BYTES);
    case SocketOption_RECEIVE_BUFFER:
      return buffer_size(value, SMALLEST_RECEIVE_BUFFER_BYTES);
    case SocketOption_RECEIVE_LOW_WATER:
      return value < 0 ? INT32_MAX : value ?: 1;
    case SocketOption_SEND_COVERAGE:
    case SocketOption_RECEIVE_COVERAGE:
      return !value ? 0 : value < 8 ? 8 : (int64_t)smaller((uint64_t)value, UINT16_MAX);
    case SocketOption_TYPE_OF_SERVICE:
      return value & (is_tcp(self) ? 0xfc : 0xff);  // TCP keeps the congestion bits to itself.
    default:
      if (!rules[option].most) return value != 0;
      return value == -1 && rules[option].least == -1 ? rules[option].usual : value;
  }
}

SocketError options_set(socket *self, SocketOption option, int64_t value) {
  SocketError error = check_scope(self, option, true);
  if (error) return error;
  if (option <= SocketOption_UNSENT_BYTES) return SocketError_NO_SUCH_OPTION;
  if (option == SocketOption_REUSE_PORT && value && self->family == SocketFamily_UNIX) {
    return SocketError_NOT_SUPPORTED;
  }
  bool is_out_of_range = value < rules[option].least || value > rules[option].most;
  if ((rules[option].most && is_out_of_range) || (option == SocketOption_TIME_TO_LIVE && !value) ||
      (option == SocketOption_IPV6_ONLY && self->named)) {
    return SocketError_INVALID;
  }
  uint16_t before = self->protocol->events(self);
  self->options[option] = adjust(self, option, value);
  if (option == SocketOption_SEND_BUFFER) self->send_buffer_chosen = true;
  if (self->protocol->events(self) & ~before) socket_changed(self);
  return SocketError_NONE;
}
