// A program's buffers, and how far a syscall has come through them.
#ifndef LAYER_TRANSFER_H
#define LAYER_TRANSFER_H

#include <stdbool.h>
#include <sys/uio.h>

typedef struct {
  const struct iovec *parts;  // In the program's memory, and null for a single buffer.
  struct iovec single;
  int count;
  size_t total, done;
} transfer;

long transfer_open(transfer *self, const struct iovec *parts, long count);
long transfer_open_one(transfer *self, const void *buffer, size_t size);

// How much is left, or as much as one message takes.
size_t transfer_next_size(const transfer *self);

// These copy at `done`, and leave it to the caller to advance that.
long transfer_to_user(const transfer *self, const void *from, size_t size);
long transfer_from_user(const transfer *self, void *to, size_t size);

#endif
