#include "io.h"

#include "content.h"
#include "counter.h"
#include "pipe.h"

#define SET_USER_ID 04000
#define SET_GROUP_ID 02000
#define GROUP_EXECUTE 010

static FileError read_regular(handle *self, size_t size, int64_t at,
                              File_read_results_builder results) {
  const content *bytes = self->file->content;
  uint64_t offset = (uint64_t)(at < 0 ? self->position : at);
  if (!size) return FileError_NONE;
  if (!self->within.read_only) node_was_read(self->file);
  if (offset >= bytes->size) return FileError_NONE;
  size = smaller(size, bytes->size - offset);
  FileError error = content_read(bytes, offset, File_read_results_init_data(results, size), size);
  if (!error && at < 0) self->position += (int64_t)size;
  return error;
}

FileError io_read(handle *self, size_t size, int64_t at, File_read_results_builder results) {
  node *file = self->file;
  if (!(self->access & OPEN_READ)) return FileError_NOT_OPEN_FOR;
  switch (file->kind) {
    case FileKind_REGULAR:
      return read_regular(self, size, at, results);
    case FileKind_PIPE:
      return at < 0 ? pipe_read(self, size, results) : FileError_NOT_SEEKABLE;
    case FileKind_COUNTER:
      return at < 0 ? counter_read(file, size, results) : FileError_NOT_SEEKABLE;
    case FileKind_DEVICE:
      if (file->device != DEVICE_NULL) File_read_results_init_data(results, size);
      return FileError_NONE;
    default:
      return FileError_IS_DIRECTORY;
  }
}

// As on Linux, a program that is changed stops running as its owner.
static void content_changed(node *file) {
  file->mode &= ~(SET_USER_ID | (file->mode & GROUP_EXECUTE ? SET_GROUP_ID : 0));
  node_was_written(file);
}

static FileError write_regular(handle *self, cap_data data, int64_t at, bool append,
                               uint32_t *written) {
  content *bytes = self->file->content;
  if (!data.size) return FileError_NONE;
  uint64_t offset = (uint64_t)(at < 0 ? self->position : at);
  if (append || self->flags & FLAG_APPEND) offset = bytes->size;
  FileError error = content_write(bytes, offset, data, written);
  if (error) return error;
  if (at < 0) self->position = (int64_t)(offset + *written);
  content_changed(self->file);
  return FileError_NONE;
}

FileError io_write(handle *self, cap_data data, int64_t at, bool append, uint32_t *written) {
  node *file = self->file;
  if (!(self->access & OPEN_WRITE)) return FileError_NOT_OPEN_FOR;
  switch (file->kind) {
    case FileKind_REGULAR:
      return write_regular(self, data, at, append, written);
    case FileKind_PIPE:
      return at < 0 ? pipe_write(self, data, written) : FileError_NOT_SEEKABLE;
    case FileKind_COUNTER:
      return at < 0 ? counter_write(file, data, written) : FileError_NOT_SEEKABLE;
    default:
      if (file->device == DEVICE_FULL) return FileError_NO_SPACE;
      *written = (uint32_t)data.size;
      return FileError_NONE;
  }
}

FileError io_seek(handle *self, int64_t offset, File_Origin from) {
  const node *file = self->file;
  if (file->kind == FileKind_PIPE) return FileError_NOT_SEEKABLE;
  if (from > File_Origin_END) return FileError_INVALID;
  if (file->kind != FileKind_REGULAR && !is_directory(file)) return FileError_NONE;
  int64_t size = is_directory(file) ? 0 : (int64_t)file->content->size;
  const int64_t origins[] = {0, self->position, size};
  if (__builtin_add_overflow(origins[from], offset, &offset) || offset < 0) {
    return FileError_INVALID;
  }
  self->position = offset;
  return FileError_NONE;
}

FileError io_resize(node *regular, uint64_t size) {
  FileError error = content_resize(regular->content, size);
  if (!error) content_changed(regular);
  return error;
}
