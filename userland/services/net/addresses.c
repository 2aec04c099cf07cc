// Addresses, to and from their form in messages.
#include "net.h"

#define IPV4_BYTES 4

bool address_read(SocketAddress given, address *result) {
  cap_data bytes = SocketAddress_get_bytes(given);
  *result = (address){.family = SocketAddress_get_family(given)};
  if (result->family == SocketFamily_UNIX) {
    if (bytes.size > MAX_SOCKET_NAME_BYTES) return false;
    cap_copy_bytes(result->name.bytes, bytes.bytes, bytes.size);
    result->name.size = (uint8_t)bytes.size;
    result->name.node = SocketAddress_get_node(given);
  } else if (result->family == SocketFamily_NETLINK) {
    result->name.node = SocketAddress_get_node(given);
  } else if (result->family == SocketFamily_IPV4 || result->family == SocketFamily_IPV6) {
    ip_address *ip = &result->ip;
    size_t size = result->family == SocketFamily_IPV4 ? IPV4_BYTES : sizeof ip->host;
    if (bytes.size != size) return false;
    ip_clear_host(ip, result->family);
    cap_copy_bytes(ip->host + sizeof ip->host - size, bytes.bytes, size);
    ip->port = SocketAddress_get_port(given);
  }
  return true;
}

void address_write_ip(SocketAddress_builder to, SocketFamily family, const ip_address *ip) {
  size_t size = family == SocketFamily_IPV4 ? IPV4_BYTES : sizeof ip->host;
  SocketAddress_set_family(to, family);
  SocketAddress_set_bytes(to, ip->host + sizeof ip->host - size, size);
  SocketAddress_set_port(to, ip->port);
}

void address_write_unix(SocketAddress_builder to, const unix_name *name) {
  SocketAddress_set_family(to, SocketFamily_UNIX);
  SocketAddress_set_bytes(to, name->bytes, name->size);
  SocketAddress_set_node(to, name->node);
}

void address_write_netlink(SocketAddress_builder to, uint64_t number) {
  SocketAddress_set_family(to, SocketFamily_NETLINK);
  SocketAddress_set_node(to, number);
}

void address_write_peer(SocketAddress_builder to, const socket *self) {
  if (self->family == SocketFamily_UNIX) {
    address_write_unix(to, &self->peer->name);
  } else {
    address_write_ip(to, self->family, &self->remote);
  }
}
