// Socket options, and the requests of `ioctl` that sockets know.
#ifndef LAYER_OPTIONS_H
#define LAYER_OPTIONS_H

#include "sockets/socket.h"

long sys_getsockopt(int fd, int level, int name, void *value, socklen_t *size);
long sys_setsockopt(int fd, int level, int name, const void *value, int size);

// The socket's own requests, and those that ask about the loopback interface.
long socket_control(description *self, unsigned request, void *argument);

#endif
