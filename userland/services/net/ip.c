// What TCP and UDP share: addresses, ports and routes. The only interface is loopback, with
// 127.0.0.0/8 and ::1.
#include "net.h"

// Linux's range of ports for sockets that ask for none.
#define FIRST_AUTOMATIC_PORT 32768
#define AUTOMATIC_PORTS 28232

static const ip_address any_v6;
static const ip_address any_v4 = {.host = {[10] = 0xff, 0xff}};
static const ip_address loopback_v6 = {.host = {[15] = 1}};
static const ip_address loopback_v4 = {.host = {[10] = 0xff, 0xff, 127, 0, 0, 1}};
static const ip_address broadcast_v4 = {.host = {[10] = 0xff, 0xff, 127, 255, 255, 255}};

static bool same_host(const ip_address *a, const ip_address *b) {
  return !memcmp(a->host, b->host, sizeof a->host);
}

static void set_host(ip_address *ip, const ip_address *model) {
  memcpy(ip->host, model->host, sizeof ip->host);
}

bool ip_is_v4(const ip_address *ip) { return !memcmp(ip->host, any_v4.host, 12); }

bool ip_is_any(const ip_address *ip) { return same_host(ip, &any_v4) || same_host(ip, &any_v6); }

bool ip_is_broadcast(const ip_address *ip) { return same_host(ip, &broadcast_v4); }

bool ip_equal(const ip_address *a, const ip_address *b) {
  return a->port == b->port && same_host(a, b);
}

void ip_clear_host(ip_address *ip, SocketFamily family) {
  set_host(ip, family == SocketFamily_IPV4 ? &any_v4 : &any_v6);
}

bool ip_is_loopback(const ip_address *ip) {
  return ip_is_v4(ip) ? ip->host[12] == 127 : same_host(ip, &loopback_v6);
}

// Linux lets a socket bind to these though it has no route to them.
static bool is_for_many(const ip_address *ip) {
  return ip_is_v4(ip) &&
         (ip->host[12] >> 4 == 0xe || !memcmp(ip->host + 12, "\xff\xff\xff\xff", 4));
}

// Whether a socket that is bound to `local` gets what is sent to `destination`.
static bool covers(const socket *self, const ip_address *local, const ip_address *destination) {
  if (same_host(local, &any_v4)) return ip_is_v4(destination);
  if (!same_host(local, &any_v6)) return same_host(local, destination);
  return !ip_is_v4(destination) || !self->options[SocketOption_IPV6_ONLY];
}

bool ip_receives_at(const socket *self, const ip_address *destination) {
  return covers(self, &self->local, destination);
}

static bool both_have(const socket *a, const socket *b, SocketOption option) {
  return a->options[option] && b->options[option];
}

bool ip_port_is_taken(const socket *self, const ip_address *local) {
  for (socket *at = names_first_on_port(self->protocol, local->port); at;
       at = names_next_on_port(at)) {
    if (at == self || !(covers(self, local, &at->local) || ip_receives_at(at, local))) continue;
    bool shares = both_have(self, at, SocketOption_REUSE_PORT) ||
                  (both_have(self, at, SocketOption_REUSE_ADDRESS) && at->state != LISTENING);
    if (!shares) return true;
  }
  return false;
}

// Takes the ports in turn, so that one is not used again soon after it is closed.
SocketError ip_ensure_port(socket *self, uint16_t avoided) {
  static uint32_t turn;
  for (uint32_t tries = 0; !self->named; tries++) {
    if (tries == AUTOMATIC_PORTS) return SocketError_ADDRESS_IN_USE;
    uint16_t port = (uint16_t)(FIRST_AUTOMATIC_PORT + turn++ % AUTOMATIC_PORTS);
    if (port == avoided || names_first_on_port(self->protocol, port)) continue;
    self->local.port = port;
    names_add(self);
  }
  return SocketError_NONE;
}

// An IPv4 address is too short for an IPv6 socket, which Linux notices before its family.
static SocketError check_family(const socket *self, const address *given) {
  if (given->family == self->family) return SocketError_NONE;
  bool is_short = self->family == SocketFamily_IPV6 && given->family == SocketFamily_IPV4;
  return is_short ? SocketError_INVALID : SocketError_WRONG_FAMILY;
}

SocketError ip_bind(socket *self, const address *local) {
  const ip_address *ip = &local->ip;
  SocketError error = check_family(self, local);
  if (error) return error;
  if (ip_is_v4(ip) && self->options[SocketOption_IPV6_ONLY]) return SocketError_INVALID;
  if (!ip_is_any(ip) && !ip_is_loopback(ip) && !is_for_many(ip))
    return SocketError_ADDRESS_NOT_LOCAL;
  if (self->named || self->state != UNCONNECTED) return SocketError_INVALID;
  if (ip->port && ip_port_is_taken(self, ip)) return SocketError_ADDRESS_IN_USE;
  if (ip->port) {
    self->local.port = ip->port;
    names_add(self);
  } else if ((error = ip_ensure_port(self, 0))) {
    return error;
  }
  set_host(&self->local, ip);
  self->host_chosen = !ip_is_any(ip);
  self->port_chosen = ip->port;
  if (self->host_chosen && !ip_is_v4(ip)) self->options[SocketOption_IPV6_ONLY] = 1;
  return SocketError_NONE;
}

// The source's port is the socket's, and so zero if it has none yet.
SocketError ip_route(const socket *self, const address *to, ip_address *source,
                     ip_address *destination) {
  bool takes_either = self->kind == SocketKind_DATAGRAM && to->family == SocketFamily_IPV4;
  SocketError error = takes_either ? SocketError_NONE : check_family(self, to);
  if (error) return error;
  *source = self->local;
  *destination = to->ip;
  bool is_bound_to_v4 = ip_is_v4(source);
  if (ip_is_any(destination)) {
    bool is_v4 = is_bound_to_v4 || ip_is_v4(destination);
    set_host(destination, is_v4 ? &loopback_v4 : &loopback_v6);
    if (is_bound_to_v4 && ip_is_loopback(source)) set_host(destination, source);
  }
  bool is_v4 = ip_is_v4(destination);
  if (is_v4 && self->options[SocketOption_IPV6_ONLY]) return SocketError_UNREACHABLE;
  if (!is_v4 && is_bound_to_v4) return SocketError_WRONG_FAMILY;
  if (!ip_is_loopback(destination)) return SocketError_UNREACHABLE;
  if (ip_is_broadcast(destination)) {
    if (self->kind == SocketKind_STREAM) return SocketError_UNREACHABLE;
    if (!self->options[SocketOption_BROADCAST]) return SocketError_DENIED;
  }
  if (!ip_is_loopback(source) || ip_is_broadcast(source) || is_bound_to_v4 != is_v4) {
    set_host(source, is_v4 ? &loopback_v4 : &loopback_v6);
  }
  return SocketError_NONE;
}

// How closely a socket matches, or zero if it does not.
static int score(const socket *self, const ip_address *source, const ip_address *destination) {
  if (!ip_receives_at(self, destination)) return 0;
  if (self->kind == SocketKind_STREAM && self->state != LISTENING) return 0;
  if (self->state == CONNECTED && !ip_equal(&self->remote, source)) return 0;
  return 1 + (self->family == SocketFamily_IPV4) + 2 * (self->state == CONNECTED) +
         4 * !ip_is_any(&self->local);
}

// Among equals the newest wins, except that those which share the port divide the sources.
socket *ip_find_receiver(const protocol *rules, const ip_address *source,
                         const ip_address *destination) {
  socket *first = names_first_on_port(rules, destination->port), *best = NULL;
  int best_score = 0;
  uint32_t equals = 0;
  for (socket *at = first; at; at = names_next_on_port(at)) {
    int points = score(at, source, destination);
    if (points > best_score) {
      best = at;
      best_score = points;
      equals = 0;
    }
    equals += points == best_score;
  }
  if (!best || !best->options[SocketOption_REUSE_PORT]) return best;
  for (uint32_t skipped = source->port % equals; skipped;) {
    best = names_next_on_port(best);
    skipped -= score(best, source, destination) == best_score;
  }
  return best;
}
