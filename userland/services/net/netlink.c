// The part of Linux's netlink with which programs list the interfaces and their addresses, as
// `getifaddrs` does. There is only loopback, and it never changes.
#include "net.h"

// Linux's numbers, with its names.
enum { NLMSG_DONE = 3, RTM_NEWLINK = 16, RTM_GETLINK = 18, RTM_NEWADDR = 20, RTM_GETADDR = 22 };
enum { NLM_F_MULTI = 2, NLM_F_DUMP = 0x300 };
enum { IFLA_ADDRESS = 1, IFLA_BROADCAST = 2, IFLA_IFNAME = 3, IFLA_MTU = 4 };
enum { IFA_ADDRESS = 1, IFA_LOCAL = 2, IFA_LABEL = 3 };
enum { AF_INET = 2, AF_INET6 = 10, ARPHRD_LOOPBACK = 772 };
enum { IFF_UP = 1, IFF_LOOPBACK = 8, IFF_RUNNING = 0x40, IFF_LOWER_UP = 0x10000 };
enum { IFA_F_PERMANENT = 0x80, RT_SCOPE_HOST = 254 };

#define LOOPBACK_INDEX 1
#define LOOPBACK_MTU 65536

typedef struct {
  uint32_t size;
  uint16_t type, flags;
  uint32_t sequence, port;
} header;

// One datagram of an answer. The longest, with both addresses, takes about half of it.
typedef struct {
  header model;
  header *current;
  size_t size;
  _Alignas(header) uint8_t bytes[192];
} answer;

static void add_bytes(answer *self, const void *bytes, size_t size) {
  memcpy(self->bytes + self->size, bytes, size);
  self->size += (size + 3) & ~3ul;
  self->current->size = (uint32_t)(self->bytes + self->size - (uint8_t *)self->current);
}

static void add_message(answer *self, uint16_t type, const void *body, size_t size) {
  self->model.type = type;
  self->current = (header *)(self->bytes + self->size);
  add_bytes(self, &self->model, sizeof(header));
  add_bytes(self, body, size);
}

static void add_attribute(answer *self, uint16_t type, const void *value, size_t size) {
  add_bytes(self, (uint16_t[]){(uint16_t)(4 + size), type}, 4);
  add_bytes(self, value, size);
}

static void add_link(answer *self) {
  static const uint8_t no_hardware[6];
  const struct {
    uint16_t family, type;
    uint32_t index, flags, changed;
  } link = {0, ARPHRD_LOOPBACK, LOOPBACK_INDEX, IFF_UP | IFF_LOOPBACK | IFF_RUNNING | IFF_LOWER_UP,
            0};
  add_message(self, RTM_NEWLINK, &link, sizeof link);
  add_attribute(self, IFLA_IFNAME, "lo", sizeof "lo");
  add_attribute(self, IFLA_MTU, &(uint32_t){LOOPBACK_MTU}, sizeof(uint32_t));
  add_attribute(self, IFLA_ADDRESS, no_hardware, sizeof no_hardware);
  add_attribute(self, IFLA_BROADCAST, no_hardware, sizeof no_hardware);
}

static void add_addresses(answer *self, uint8_t family) {
  static const uint8_t v4[4] = {127, 0, 0, 1}, v6[16] = {[15] = 1};
  struct {
    uint8_t family, prefix_bits, flags, scope;
    uint32_t index;
  } body = {AF_INET, 8, IFA_F_PERMANENT, RT_SCOPE_HOST, LOOPBACK_INDEX};
  if (family != AF_INET6) {
    add_message(self, RTM_NEWADDR, &body, sizeof body);
    add_attribute(self, IFA_ADDRESS, v4, sizeof v4);
    add_attribute(self, IFA_LOCAL, v4, sizeof v4);
    add_attribute(self, IFA_LABEL, "lo", sizeof "lo");
  }
  if (family != AF_INET) {
    body.family = AF_INET6;
    body.prefix_bits = 128;
    add_message(self, RTM_NEWADDR, &body, sizeof body);
    add_attribute(self, IFA_ADDRESS, v6, sizeof v6);
  }
}

static SocketError deliver(socket *self, const answer *reply) {
  return queue_add_datagram(self, NULL, &(outgoing){.data = {reply->bytes, reply->size}});
}

// Takes one request for a whole list, which names a family after its header.
static SocketError send(socket *self, const outgoing *message, uint32_t *sent) {
  header asked;
  if (message->data.size <= sizeof asked) return SocketError_NOT_SUPPORTED;
  memcpy(&asked, message->data.bytes, sizeof asked);
  bool is_known = asked.type == RTM_GETLINK || asked.type == RTM_GETADDR;
  if (!is_known || !(asked.flags & NLM_F_DUMP) || message->more || message->urgent) {
    return SocketError_NOT_SUPPORTED;
  }
  if (self->queued_cost > (uint64_t)self->options[SocketOption_RECEIVE_BUFFER]) {
    return SocketError_NO_BUFFERS;
  }
  header model = {.flags = NLM_F_MULTI, .sequence = asked.sequence, .port = (uint32_t)self->id};
  answer list = {.model = model}, end = {.model = model};
  if (asked.type == RTM_GETLINK) {
    add_link(&list);
  } else {
    add_addresses(&list, message->data.bytes[sizeof asked]);
  }
  add_message(&end, NLMSG_DONE, &(int32_t){0}, sizeof(int32_t));
  SocketError error = deliver(self, &list) ?: deliver(self, &end);
  if (!error) *sent = (uint32_t)message->data.size;
  socket_changed(self);
  return error;
}

// A socket has its id as its address from the start, and cannot choose another.
static SocketError bind(socket *self, const address *local) {
  if (local->family != SocketFamily_NETLINK) return SocketError_INVALID;
  bool is_own = !local->name.node || local->name.node == self->id;
  return is_own ? SocketError_NONE : SocketError_NOT_SUPPORTED;
}

static SocketError connect(socket *self, const address *to, uint32_t process, bool waits) {
  (void)self, (void)process, (void)waits;
  if (to->family != SocketFamily_NETLINK) return SocketError_INVALID;
  return to->name.node ? SocketError_NOT_PERMITTED : SocketError_NONE;
}

static SocketError check_receive(socket *self, bool waits) {
  (void)waits;
  return self->first_packet ? SocketError_NONE : SocketError_WOULD_BLOCK;
}

static SocketError shutdown(socket *self, bool receiving, bool sending) {
  (void)self, (void)receiving, (void)sending;
  return SocketError_NOT_SUPPORTED;
}

static uint16_t events(socket *self) {
  return EVENT_WRITABLE | (self->first_packet ? EVENT_READABLE : 0);
}

const protocol netlink_protocol = {
    .bind = bind,
    .connect = connect,
    .send = send,
    .check_receive = check_receive,
    .shutdown = shutdown,
    .events = events,
};
