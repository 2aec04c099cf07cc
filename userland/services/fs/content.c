// The bytes of regular files.
#include "fs.h"

// The range lies in the file, and `to` is zero already.
FileError content_read(const node *file, uint64_t offset, uint8_t *to, size_t size) {
  if (file->packaged_path) {
    cap_status status =
        BootPackage_readFile(cap_find_interface(BootPackage_ID), file->packaged_path, offset,
                             (uint32_t)size, to, size, NULL, NULL);
    return status == CAP_OK ? FileError_NONE : FileError_NO_SPACE;
  }
  if (offset < file->capacity) {
    uint64_t stored = file->capacity - offset;
    cap_copy_bytes(to, file->bytes + offset, size < stored ? size : stored);
  }
  extents_read(file, offset, to, size);
  return FileError_NONE;
}

static bool reallocate(node *file, uint64_t capacity) {
  uint8_t *bytes = capacity ? calloc(1, capacity) : NULL;
  if (capacity && !bytes) return false;
  uint64_t kept = file->size < file->capacity ? file->size : file->capacity;
  cap_copy_bytes(bytes, file->bytes, kept < capacity ? kept : capacity);
  free(file->bytes);
  file->bytes = bytes;
  file->capacity = capacity;
  return true;
}

FileError content_write(node *file, uint64_t offset, cap_data data) {
  if (!data.size) return FileError_NONE;
  if (offset > MAX_FILE_BYTES - data.size) return FileError_TOO_LARGE;
  uint64_t end = offset + data.size;
  // Doubling keeps appending linear. Near the quota, a smaller step may still fit.
  if (end > file->capacity && !reallocate(file, end + file->capacity) &&
      !reallocate(file, end + file->capacity / 8)) {
    return FileError_NO_SPACE;
  }
  cap_copy_bytes(file->bytes + offset, data.bytes, data.size);
  if (offset > file->size) extents_write(file, file->size, NULL, offset - file->size);
  extents_write(file, offset, data.bytes, data.size);
  if (end > file->size) file->size = end;
  node_touch(file);
  return FileError_NONE;
}

FileError content_resize(node *file, uint64_t size) {
  if (size > MAX_FILE_BYTES) return FileError_TOO_LARGE;
  uint64_t stored = file->size < file->capacity ? file->size : file->capacity;
  bool gave_back = size < file->capacity / 4 && reallocate(file, size);
  if (!gave_back && size < stored) memset(file->bytes + size, 0, stored - size);
  uint64_t shorter = size < file->size ? size : file->size;
  extents_write(file, shorter, NULL, size + file->size - 2 * shorter);
  file->size = size;
  node_touch(file);
  return FileError_NONE;
}
