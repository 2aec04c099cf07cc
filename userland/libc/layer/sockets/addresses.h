// Socket addresses, between a program's form and the network service's.
#ifndef LAYER_ADDRESSES_H
#define LAYER_ADDRESSES_H

#include <netinet/in.h>
#include <sys/un.h>

#include "sockets/socket.h"

typedef struct {
  sa_family_t family;
  uint32_t number, groups;
} netlink_address;

// An address that has been copied from the program, or is on its way there.
typedef struct {
  union {
    sa_family_t family;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
    struct sockaddr_un local;
    netlink_address netlink;
    struct sockaddr_storage storage;
  };
  socklen_t size;
  uint64_t node;  // Of a Unix socket's path.
} socket_address;

SocketFamily family_of_domain(int domain);
int domain_of_family(SocketFamily family);

long address_get_user(socket_address *result, const void *address, int size);

// Fails if the address is too short or too long for its own family or the socket's.
long address_check(const socket_address *self, socket_type type);

// The path of a Unix socket, or null if it has another kind of address.
const char *address_path(const socket_address *self, socket_type type);

// Finds the node of a path that is to be reached, if the address has one.
long address_find_node(socket_address *self, socket_type type);

void address_encode(const socket_address *self, SocketAddress_builder to);
socket_address address_decode(SocketAddress given);

// Copies as much as `*size` has room for, and stores the whole size there.
long address_put_user(const socket_address *self, void *to, socklen_t *size);

#endif
