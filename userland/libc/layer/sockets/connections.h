// Making sockets, naming them and connecting them.
#ifndef LAYER_CONNECTIONS_H
#define LAYER_CONNECTIONS_H

#include "sockets/socket.h"

extern const description_methods socket_methods;

long sys_socket(int domain, int type, int protocol);
long sys_socketpair(int domain, int type, int protocol, int *numbers);
long sys_bind(int fd, const void *address, int size);
long sys_listen(int fd, int backlog);
long sys_accept4(int fd, void *peer, socklen_t *size, int flags);
long sys_connect(int fd, const void *address, int size);
long sys_shutdown(int fd, int how);
long sys_getsockname(int fd, void *address, socklen_t *size, bool of_peer);

#endif
