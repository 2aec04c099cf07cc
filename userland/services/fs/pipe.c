// Pipes. A waiting client is only told to try again, so no data is lost if it has died meanwhile.
#include "fs.h"

#define PIPE_BYTES 65536
#define UNSPLIT_BYTES 4096

typedef struct waiter {
  cap_deferred call;
  struct waiter *next;
} waiter;

typedef struct {
  bool closed;
  waiter *first_waiter, *last_waiter;
} pipe_end;

struct pipe {
  pipe_end ends[2];  // The reader's, then the writer's.
  size_t start;
  size_t length;
  uint8_t bytes[PIPE_BYTES];
};

static uint32_t waiter_count;

pipe *pipe_new(void) { return calloc(1, sizeof(pipe)); }

size_t pipe_length(const pipe *self) { return self->length; }

bool pipe_is_ready(const pipe *self, bool writer) {
  return writer ? PIPE_BYTES - self->length >= UNSPLIT_BYTES : self->length > 0;
}

bool pipe_peer_is_gone(const pipe *self, bool writer) { return self->ends[!writer].closed; }

static void wake(pipe_end *end) {
  for (waiter *woken; (woken = end->first_waiter); waiter_count--) {
    end->first_waiter = woken->next;
    CAP_CALL(reply, 0, 0);
    File_wait_reply(&reply, woken->call);
    cap_await(&reply);  // The caller may be gone.
    free(woken);
  }
}

bool pipe_wait(pipe *self, bool writer, cap_request *request) {
  pipe_end *end = &self->ends[writer];
  // The dead stay listed until they are woken, so at the limit they make room.
  if (waiter_count == MAX_WAITERS) wake(end);
  waiter *fresh = waiter_count < MAX_WAITERS ? malloc(sizeof *fresh) : NULL;
  if (!fresh) return false;
  waiter_count++;
  *fresh = (waiter){.call = cap_defer(request)};
  *(end->first_waiter ? &end->last_waiter->next : &end->first_waiter) = fresh;
  end->last_waiter = fresh;
  return true;
}

static size_t before_wrap(size_t offset, size_t size) {
  return size < PIPE_BYTES - offset ? size : PIPE_BYTES - offset;
}

void pipe_read(pipe *self, uint8_t *to, size_t size) {
  size_t first = before_wrap(self->start, size);
  cap_copy_bytes(to, self->bytes + self->start, first);
  cap_copy_bytes(to + first, self->bytes, size - first);
  self->length -= size;
  self->start = self->length ? (self->start + size) % PIPE_BYTES : 0;
  if (pipe_is_ready(self, true)) wake(&self->ends[true]);
}

FileError pipe_write(pipe *self, cap_data data, uint32_t *written) {
  if (pipe_peer_is_gone(self, true)) return FileError_BROKEN_PIPE;
  size_t room = PIPE_BYTES - self->length;
  if (room < data.size && room < UNSPLIT_BYTES) return FileError_WOULD_BLOCK;
  size_t size = data.size < room ? data.size : room;
  size_t end = (self->start + self->length) % PIPE_BYTES;
  size_t first = before_wrap(end, size);
  cap_copy_bytes(self->bytes + end, data.bytes, first);
  cap_copy_bytes(self->bytes, data.bytes + first, size - first);
  self->length += size;
  *written = (uint32_t)size;
  wake(&self->ends[false]);
  return FileError_NONE;
}

void pipe_close(pipe *self, bool writer) {
  self->ends[writer].closed = true;
  wake(&self->ends[false]);
  wake(&self->ends[true]);
}
