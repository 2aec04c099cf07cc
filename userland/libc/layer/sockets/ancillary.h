// The control messages of `sendmsg` and `recvmsg`: descriptors, credentials and UDP's headers.
#ifndef LAYER_ANCILLARY_H
#define LAYER_ANCILLARY_H

#include "sockets/addresses.h"

// What a sender's control messages ask for.
typedef struct {
  unsigned file_count;
  description *files[MAX_PASSED_FILES];
  int hop_limit, traffic_class;  // Negative if they are not given.
  socket_address source;         // Its size is zero if it is not given.
} attachments;

// The program's buffer for a receiver's control messages.
typedef struct {
  uint8_t *bytes;
  size_t room, used;
  bool is_truncated;
} control_buffer;

void attachments_release(attachments *self);

// Declares empty attachments, whose descriptions are dropped at the end of the block.
#define ATTACHMENTS(name) \
  attachments name        \
      __attribute__((cleanup(attachments_release))) = {.hop_limit = -1, .traffic_class = -1}

long attachments_get_user(attachments *result, socket_type type, const void *control, size_t size);
void attachments_encode(const attachments *self, Socket_send_params_builder to);

// Gives the program what came with a message. Of the flags, only MSG_CMSG_CLOEXEC counts.
void control_put_user(control_buffer *to, const description *socket, Socket_receive_results from,
                      int flags);

#endif
