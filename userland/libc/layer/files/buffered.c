#include "files/buffered.h"

#include <stdarg.h>
#include <unistd.h>

#include "base/heap.h"
#include "base/process.h"
#include "base/user.h"
#include "files/served.h"

// A generated file is cut off here, which is after some 4,000 lines of /proc/self/maps.
#define GENERATED_BYTES (256 << 10)

static long read_packaged(const content *file, transfer *buffers, uint64_t at, size_t size) {
  CAP_CALL(call, PATH_MAX + MESSAGE_OVERHEAD_BYTES, size + MESSAGE_OVERHEAD_BYTES);
  BootPackage_readFile_params_builder params = BootPackage_readFile_begin(&call, file->package);
  BootPackage_readFile_params_set_path(params, file->path);
  BootPackage_readFile_params_set_offset(params, at);
  BootPackage_readFile_params_set_maxBytes(params, size);
  BootPackage_readFile_results results;
  TRY(errno_of(BootPackage_readFile_await(&call, &results)));
  cap_data data = BootPackage_readFile_results_get_data(results);
  return data.size == size ? transfer_to_user(buffers, data.bytes, size) : -EIO;
}

static long read_content(description *self, transfer *buffers, off_t at) {
  const content *file = self->state;
  if (file->is_directory) return -EISDIR;
  uint64_t start = (uint64_t)(at == AT_POSITION ? self->position : at);
  if (start >= file->size) return 0;
  size_t size = MIN(transfer_next_size(buffers), file->size - start);
  TRY(self->kind == PACKAGED ? read_packaged(file, buffers, start, size)
                             : transfer_to_user(buffers, file->bytes + start, size));
  if (at == AT_POSITION) self->position += (off_t)size;
  return (long)size;
}

static long seek(description *self, off_t offset, int whence) {
  const content *file = self->state;
  off_t origin = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? self->position : (off_t)file->size;
  if (__builtin_add_overflow(origin, offset, &offset) || offset < 0) return -EINVAL;
  return self->position = offset;
}

static void close_content(description *self) {
  content *file = self->state;
  if (!file) return;
  heap_give(file->bytes, GENERATED_BYTES);
  heap_give(file, file->capacity);
}

static long open_content(description_kind kind, const char *path, description **result) {
  static const description_methods methods = {
      .read = read_content, .seek = seek, .close = close_content};
  size_t capacity = sizeof(content) + strlen(path) + 1;
  *result = description_new(kind, &methods, O_RDONLY, 0);
  content *file = *result ? (*result)->state = heap_take(capacity) : NULL;
  if (!file) return -ENOMEM;
  file->capacity = capacity;
  strcpy(file->path, path);
  return 0;
}

long open_packaged(cap_id package, const char *path, description **result) {
  uint64_t size = 0;
  if (!package || BootPackage_readFile(package, path, 0, 0, NULL, 0, NULL, &size)) {
    return -ENOENT;
  }
  TRY(open_content(PACKAGED, path, result));
  content *file = (*result)->state;
  file->size = size;
  file->package = package;
  return 0;
}

long open_generated(const char *path, bool is_directory, description **result) {
  TRY(open_content(GENERATED, path, result));
  content *file = (*result)->state;
  file->is_directory = is_directory;
  file->bytes = heap_take(GENERATED_BYTES);
  return file->bytes ? 0 : -ENOMEM;
}

void generate_bytes(description *self, const void *bytes, size_t size) {
  content *file = self->state;
  if (size > GENERATED_BYTES - file->size) return;
  if (!copy_user(file->bytes + file->size, bytes, size)) file->size += size;
}

void generate(description *self, const char *format, ...) {
  char line[PATH_MAX + 128];
  va_list arguments;
  va_start(arguments, format);
  cap_vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  generate_bytes(self, line, strlen(line));
}
