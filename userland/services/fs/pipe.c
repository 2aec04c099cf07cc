#include "pipe.h"

#define FIRST_CAPACITY 65536
#define MAX_CAPACITY (1 << 20)
#define UNSPLIT_BYTES 4096

typedef struct {
  uint32_t open;
  uint64_t ever_opened;
} side;

typedef struct pipe {
  side readers, writers;
  size_t start;
  size_t length;
  size_t capacity;
  uint8_t bytes[];
} pipe;

static const side *other_side(const handle *end) {
  return end->access & OPEN_READ ? &end->file->pipe->writers : &end->file->pipe->readers;
}

static void join(side *joined, uint64_t *serial_of_peers) {
  joined->ever_opened++;
  if (!joined->open++) ++*serial_of_peers;
}

static pipe *pipe_new(size_t capacity) {
  pipe *self = calloc(1, sizeof(pipe) + capacity);
  if (self) self->capacity = capacity;
  return self;
}

bool pipe_open(handle *end) {
  node *file = end->file;
  if (!file->pipe && !(file->pipe = pipe_new(FIRST_CAPACITY))) return false;
  if (end->access & OPEN_READ) join(&file->pipe->readers, &file->write_serial);
  if (end->access & OPEN_WRITE) join(&file->pipe->writers, &file->read_serial);
  end->peers_seen = other_side(end)->ever_opened - other_side(end)->open;
  return true;
}

void pipe_close(handle *end) {
  node *file = end->file;
  pipe *self = file->pipe;
  if (end->access & OPEN_READ && !--self->readers.open) file->write_serial++;
  if (end->access & OPEN_WRITE && !--self->writers.open) file->read_serial++;
  if (self->readers.open || self->writers.open) return;
  free(self);
  file->pipe = NULL;
}

size_t pipe_length(const node *file) { return file->pipe ? file->pipe->length : 0; }

static bool has_room(const pipe *self) { return self->capacity - self->length >= UNSPLIT_BYTES; }

uint16_t pipe_events(const handle *end) {
  const pipe *self = end->file->pipe;
  bool peer_came = other_side(end)->ever_opened != end->peers_seen;
  uint16_t events = peer_came ? EVENT_PEER_CAME : 0;
  if (end->access & OPEN_READ) {
    if (self->length) events |= EVENT_READABLE;
    if (peer_came && !self->writers.open) events |= EVENT_HUNG_UP;
  }
  if (end->access & OPEN_WRITE) {
    if (has_room(self)) events |= EVENT_WRITABLE;
    if (!self->readers.open) events |= EVENT_ERROR;
  }
  return events;
}

FileError pipe_set_capacity(handle *end, uint32_t *bytes) {
  pipe *old = end->file->pipe;
  if (*bytes > MAX_CAPACITY) return FileError_NOT_PERMITTED;
  size_t capacity = *bytes ? UNSPLIT_BYTES : old->capacity;
  while (capacity < *bytes) capacity *= 2;
  *bytes = (uint32_t)capacity;
  if (capacity == old->capacity) return FileError_NONE;
  if (capacity < old->length) return FileError_BUSY;
  pipe *fresh = pipe_new(capacity);
  if (!fresh) return FileError_NO_SPACE;
  *fresh = (pipe){old->readers, old->writers, .length = old->length, .capacity = capacity};
  pipe_copy(end, fresh->bytes, old->length);
  free(old);
  end->file->pipe = fresh;
  end->file->write_serial++;
  return FileError_NONE;
}

FileError pipe_measure(const handle *end, size_t *size) {
  const pipe *self = end->file->pipe;
  if (*size && !self->length && self->writers.open) return FileError_WOULD_BLOCK;
  *size = smaller(*size, self->length);
  return FileError_NONE;
}

void pipe_copy(const handle *end, uint8_t *to, size_t size) {
  const pipe *self = end->file->pipe;
  size_t first = smaller(size, self->capacity - self->start);
  cap_copy_bytes(to, self->bytes + self->start, first);
  cap_copy_bytes(to + first, self->bytes, size - first);
}

FileError pipe_read(handle *end, size_t size, File_read_results_builder results) {
  pipe *self = end->file->pipe;
  FileError error = pipe_measure(end, &size);
  if (error) return error;
  pipe_copy(end, File_read_results_init_data(results, size), size);
  bool had_room = has_room(self);
  self->length -= size;
  self->start = self->length ? (self->start + size) % self->capacity : 0;
  if (!had_room && has_room(self)) end->file->write_serial++;
  return FileError_NONE;
}

FileError pipe_write(handle *end, cap_data data, uint32_t *written) {
  pipe *self = end->file->pipe;
  if (!data.size) return FileError_NONE;
  if (!self->readers.open) return FileError_BROKEN_PIPE;
  size_t room = self->capacity - self->length;
  if (room < data.size && !has_room(self)) return FileError_WOULD_BLOCK;
  size_t size = smaller(data.size, room);
  size_t tail = (self->start + self->length) % self->capacity;
  size_t first = smaller(size, self->capacity - tail);
  cap_copy_bytes(self->bytes + tail, data.bytes, first);
  cap_copy_bytes(self->bytes, data.bytes + first, size - first);
  self->length += size;
  *written = (uint32_t)size;
  end->file->read_serial++;
  if (end->name) node_was_written(end->file);
  return FileError_NONE;
}
