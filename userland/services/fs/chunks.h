// A sparse array of bytes, all zero at first. Only the chunks that were written take memory.
#ifndef CHUNKS_H
#define CHUNKS_H

#include <capvm/capvm.h>

#define CHUNK_BYTES (128 * 1024)

// All zero is an empty one.
typedef struct {
  struct chunk *items;  // In order.
  size_t count;
} chunks;

// `to` is zero already.
void chunks_read(const chunks *self, uint64_t offset, uint8_t *to, size_t size);

// Returns how many of the bytes there was memory for.
size_t chunks_write(chunks *self, uint64_t offset, const uint8_t *from, size_t size);

// Makes all zero from `offset` on, and gives the memory back.
void chunks_cut(chunks *self, uint64_t offset);

// The memory that all chunks take.
uint64_t chunks_total_bytes(void);

#endif
