#include "content.h"

#define PAGE_BYTES 4096

content *content_new(void) { return calloc(1, sizeof(content)); }

void content_free(content *self) {
  free(self->packaged_path);
  chunks_cut(&self->stored, 0);
  extents_free(self->extents);
  free(self);
}

static FileError read_packaged(const char *path, uint64_t offset, uint8_t *to, size_t size) {
  for (size_t done = 0, part; done < size; done += part) {
    part = size - done < MAX_FILE_DATA_BYTES ? size - done : MAX_FILE_DATA_BYTES;
    if (BootPackage_readFile(cap_find_interface(BootPackage_ID), path, offset + done,
                             (uint32_t)part, to + done, part, NULL, NULL)) {
      return FileError_NO_SPACE;
    }
  }
  return FileError_NONE;
}

FileError content_read(const content *self, uint64_t offset, uint8_t *to, size_t size) {
  FileError error = FileError_NONE;
  if (self->packaged_path) {
    error = read_packaged(self->packaged_path, offset, to, size);
  } else {
    chunks_read(&self->stored, offset, to, size);
  }
  extents_read(self->extents, offset, to, size);
  return error;
}

// Stops relying on the package, by copying the first `kept` bytes out of it.
static FileError unpackage(content *self, uint64_t kept) {
  static uint8_t buffer[MAX_FILE_DATA_BYTES];
  if (!self->packaged_path) return FileError_NONE;
  for (uint64_t done = 0, part; done < kept; done += part) {
    part = kept - done < sizeof buffer ? kept - done : sizeof buffer;
    if (read_packaged(self->packaged_path, done, buffer, part) ||
        chunks_write(&self->stored, done, buffer, part) < part) {
      chunks_cut(&self->stored, 0);
      return FileError_NO_SPACE;
    }
  }
  free(self->packaged_path);
  self->packaged_path = NULL;
  return FileError_NONE;
}

FileError content_write(content *self, uint64_t offset, cap_data data, uint32_t *written) {
  if (offset >= MAX_FILE_BYTES) return FileError_TOO_LARGE;
  if (data.size > MAX_FILE_BYTES - offset) data.size = MAX_FILE_BYTES - offset;
  FileError error = unpackage(self, self->size);
  if (error) return error;
  size_t size = chunks_write(&self->stored, offset, data.bytes, data.size);
  if (!size) return FileError_NO_SPACE;
  // A client may have stored through its mapping past the end, which must not show.
  extents_clear(self->extents, self->size, offset);
  extents_write(self->extents, offset, data.bytes, size);
  if (offset + size > self->size) self->size = offset + size;
  *written = (uint32_t)size;
  return FileError_NONE;
}

FileError content_resize(content *self, uint64_t size) {
  if (size > MAX_FILE_BYTES) return FileError_TOO_LARGE;
  uint64_t shorter = size < self->size ? size : self->size;
  FileError error = unpackage(self, shorter);
  if (error) return error;
  if (size < self->size) chunks_cut(&self->stored, size);
  extents_clear(self->extents, shorter, size + self->size - shorter);
  self->size = size;
  return FileError_NONE;
}

// Returns the extent that holds `at`. A new one reaches to `end`, or to the next.
static extent *extent_at(content *self, uint64_t at, uint64_t end) {
  extent **link = &self->extents;
  while (*link && (*link)->end <= at) link = &(*link)->next;
  if (*link && (*link)->start <= at) return *link;
  if (*link && (*link)->start < end) end = (*link)->start;
  extent *fresh = extent_new(at, end);
  if (!fresh) return NULL;
  if (end > self->size) end = self->size;
  if (at < end && content_read(self, at, fresh->bytes, end - at)) {
    extents_free(fresh);
    return NULL;
  }
  fresh->next = *link;
  return *link = fresh;
}

FileError content_share(content *self, bool writable, uint64_t at, uint64_t size,
                        File_share_results_builder results) {
  if ((at | size) % PAGE_BYTES) return FileError_INVALID;
  // A reader must not be able to use up the service's memory.
  uint64_t limit = writable ? MAX_FILE_BYTES : (self->size + PAGE_BYTES - 1) & -PAGE_BYTES;
  if (at >= limit || !size) return FileError_NONE;
  uint64_t end = size < limit - at ? at + size : limit;
  if (writable && unpackage(self, self->size)) return FileError_NO_SPACE;
  const extent *found = extent_at(self, at, end);
  if (!found) return FileError_NO_SPACE;
  File_share_results_set_memory(results, cap_copy(writable ? found->writable : found->read_only));
  File_share_results_set_offset(results, at - found->start);
  File_share_results_set_size(results, (end < found->end ? end : found->end) - at);
  return FileError_NONE;
}
