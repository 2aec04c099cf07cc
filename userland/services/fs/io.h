// Reading, writing and seeking, for each kind of file.
#ifndef IO_H
#define IO_H

#include "handle.h"

// A negative `at` stands for the handle's position, which then advances.
FileError io_read(handle *self, size_t size, int64_t at, File_read_results_builder results);
FileError io_write(handle *self, cap_data data, int64_t at, bool append, uint32_t *written);

FileError io_seek(handle *self, int64_t offset, File_Origin from);
FileError io_resize(node *regular, uint64_t size);

#endif
