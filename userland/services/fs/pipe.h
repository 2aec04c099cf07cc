// Pipes, with and without names. A named one can have many Files at each end, and has data only
// while one of them is open.
#ifndef PIPE_H
#define PIPE_H

#include "handle.h"

bool pipe_open(handle *end);  // False if there is no room.
void pipe_close(handle *end);

size_t pipe_length(const node *file);
uint16_t pipe_events(const handle *end);
FileError pipe_read(handle *end, size_t size, File_read_results_builder results);
FileError pipe_write(handle *end, cap_data data, uint32_t *written);

#endif
