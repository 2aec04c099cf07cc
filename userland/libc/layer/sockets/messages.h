// Sending and receiving.
#ifndef LAYER_MESSAGES_H
#define LAYER_MESSAGES_H

#include <time.h>

#include "sockets/socket.h"

// musl's `struct msghdr` has shorter lengths than Linux's.
typedef struct {
  void *name;
  socklen_t name_size;
  const struct iovec *parts;
  size_t part_count;
  void *control;
  size_t control_size;
  int flags;
} user_message;

typedef struct {
  user_message message;
  unsigned size;
} user_batch_entry;

// `read` and `write`.
long socket_move_bytes(description *self, transfer *buffers, bool writing);

long sys_sendto(int fd, const void *bytes, size_t size, int flags, const void *to, int to_size);
long sys_recvfrom(int fd, void *bytes, size_t size, int flags, void *from, socklen_t *from_size);
long sys_sendmsg(int fd, const user_message *message, int flags);
long sys_recvmsg(int fd, user_message *message, int flags);
long sys_sendmmsg(int fd, user_batch_entry *batch, unsigned count, int flags);
long sys_recvmmsg(int fd, user_batch_entry *batch, unsigned count, int flags,
                  struct timespec *timeout);

#endif
