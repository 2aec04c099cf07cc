// The bytes of a regular file. They lie in the boot package until they are first changed, and in
// chunks from then on. Where a client has mapped a part, its extent counts instead of either.
#ifndef CONTENT_H
#define CONTENT_H

#include "chunks.h"
#include "extents.h"
#include "files.capnp.h"

// As on ext4. What is written is bounded by the service's memory quota as well.
#define MAX_FILE_BYTES ((uint64_t)1 << 44)

typedef struct content {
  uint64_t size;
  char *packaged_path;
  chunks stored;
  extent *extents;
} content;

content *content_new(void);
void content_free(content *self);

// The range lies in the file, and `to` is zero already.
FileError content_read(const content *self, uint64_t offset, uint8_t *to, size_t size);

// Writes as much as fits, and fails only if that is nothing.
FileError content_write(content *self, uint64_t offset, cap_data data, uint32_t *written);

FileError content_resize(content *self, uint64_t size);

// Answers `File.share`.
FileError content_share(content *self, bool writable, uint64_t at, uint64_t size,
                        File_share_results_builder results);

#endif
