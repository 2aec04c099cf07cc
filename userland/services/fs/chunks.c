#include "chunks.h"

// `malloc` rounds a block and its header up to a power of two, so this wastes nothing.
#define SMALLEST_CAPACITY 48
#define HEADER_BYTES 16

typedef struct chunk {
  uint64_t start;
  size_t capacity;  // Only a file's first chunk starts small, as most files stay so.
  uint8_t *bytes;
} chunk;

static uint64_t total_bytes;

// The index of the chunk that `offset` lies in, or else of the next.
static size_t index_of(const chunks *self, uint64_t offset) {
  size_t low = 0, high = self->count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (self->items[middle].start + CHUNK_BYTES <= offset) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

void chunks_read(const chunks *self, uint64_t offset, uint8_t *to, size_t size) {
  for (size_t i = index_of(self, offset); i < self->count; i++) {
    const chunk *at = &self->items[i];
    uint64_t start = at->start > offset ? at->start : offset, end = at->start + at->capacity;
    if (start >= offset + size) return;
    if (end > offset + size) end = offset + size;
    if (start >= end) continue;
    cap_copy_bytes(to + (start - offset), at->bytes + (start - at->start), end - start);
  }
}

static bool grow(chunk *at, size_t needed) {
  size_t capacity = at->start ? CHUNK_BYTES : SMALLEST_CAPACITY;
  while (capacity < needed) capacity = 2 * capacity + HEADER_BYTES;
  if (capacity > CHUNK_BYTES / 2) capacity = CHUNK_BYTES;
  uint8_t *bytes = calloc(1, capacity);
  if (!bytes) return false;
  cap_copy_bytes(bytes, at->bytes, at->capacity);
  free(at->bytes);
  total_bytes += capacity - at->capacity;
  at->bytes = bytes;
  at->capacity = capacity;
  return true;
}

static chunk *find_or_add(chunks *self, uint64_t start) {
  size_t index = index_of(self, start), count = self->count;
  if (index < count && self->items[index].start == start) return &self->items[index];
  // The array is full whenever the count is a power of two.
  if (!(count & (count - 1))) {
    chunk *items = realloc(self->items, (count ? 2 * count : 1) * sizeof *items);
    if (!items) return NULL;
    self->items = items;
  }
  memmove(self->items + index + 1, self->items + index, (self->count++ - index) * sizeof(chunk));
  self->items[index] = (chunk){.start = start};
  return &self->items[index];
}

size_t chunks_write(chunks *self, uint64_t offset, const uint8_t *from, size_t size) {
  size_t done = 0;
  while (done < size) {
    size_t within = (offset + done) % CHUNK_BYTES;
    size_t part = size - done < CHUNK_BYTES - within ? size - done : CHUNK_BYTES - within;
    chunk *at = find_or_add(self, offset + done - within);
    if (!at || (at->capacity < within + part && !grow(at, within + part))) break;
    cap_copy_bytes(at->bytes + within, from + done, part);
    done += part;
  }
  return done;
}

void chunks_cut(chunks *self, uint64_t offset) {
  for (; self->count; self->count--) {
    chunk *last = &self->items[self->count - 1];
    if (last->start < offset) {
      uint64_t kept = offset - last->start;
      if (kept < last->capacity) memset(last->bytes + kept, 0, last->capacity - kept);
      return;
    }
    total_bytes -= last->capacity;
    free(last->bytes);
  }
  free(self->items);
  self->items = NULL;
}

uint64_t chunks_total_bytes(void) { return total_bytes; }
