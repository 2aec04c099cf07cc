// Pipes, with and without names. A named one can have many Files at each end, and has data only
// while one of them is open.
#ifndef PIPE_H
#define PIPE_H

#include "handle.h"

static inline bool is_pipe_end(const handle *self) {
  return self->file->kind == FileKind_PIPE && self->access;
}

bool pipe_open(handle *end);  // False if there is no room.
void pipe_close(handle *end);

size_t pipe_length(const node *file);
uint16_t pipe_events(const handle *end);
FileError pipe_set_capacity(handle *end, uint32_t *bytes);  // As `File.setCapacity`.

// The first cuts `size` down to what can be read now, and the second copies that without taking it.
FileError pipe_measure(const handle *end, size_t *size);
void pipe_copy(const handle *end, uint8_t *to, size_t size);

FileError pipe_read(handle *end, size_t size, File_read_results_builder results);
FileError pipe_write(handle *end, cap_data data, uint32_t *written);

#endif
