#include "files/transfer.h"

#include <limits.h>

#include "base/errors.h"
#include "base/user.h"

// Linux moves no more in one call.
#define MOST_BYTES 0x7ffff000

long transfer_open(transfer *self, const struct iovec *parts, long count) {
  if (count < 0 || count > IOV_MAX) return -EINVAL;
  *self = (transfer){.parts = parts, .count = (int)count};
  for (int i = 0; i < count; i++) {
    struct iovec part;
    TRY(GET_USER(&part, &parts[i]));
    if (part.iov_len > SSIZE_MAX) return -EINVAL;
    self->total = MIN(self->total + part.iov_len, MOST_BYTES);
  }
  return 0;
}

long transfer_open_one(transfer *self, const void *buffer, size_t size) {
  *self = (transfer){.single = {(void *)buffer, size}, .count = 1, .total = MIN(size, MOST_BYTES)};
  // The commonest bad pointer is refused before a read can use up any data.
  return size > SSIZE_MAX || (size && (uintptr_t)buffer < PAGE_SIZE) ? -EFAULT : 0;
}

size_t transfer_next_size(const transfer *self) {
  return MIN(self->total - self->done, MAX_FILE_DATA_BYTES);
}

static long copy(const transfer *self, uint8_t *own, size_t size, bool to_user) {
  size_t skip = self->done;
  for (int i = 0; size && i < self->count; i++) {
    struct iovec part = self->single;
    if (self->parts) TRY(GET_USER(&part, &self->parts[i]));
    size_t start = MIN(skip, part.iov_len), length = MIN(part.iov_len - start, size);
    uint8_t *user = (uint8_t *)part.iov_base + start;
    TRY(to_user ? copy_user(user, own, length) : copy_user(own, user, length));
    skip -= start;
    own += length;
    size -= length;
  }
  return 0;
}

long transfer_to_user(const transfer *self, const void *from, size_t size) {
  return copy(self, (uint8_t *)from, size, true);
}

long transfer_from_user(const transfer *self, void *to, size_t size) {
  return copy(self, to, size, false);
}
