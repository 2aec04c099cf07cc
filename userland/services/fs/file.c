// The File interface.
#include "fs.h"

// What a reply to `read` takes beside its data.
#define READ_OVERHEAD_BYTES 64

static uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

static FileError read_data(handle *self, size_t size, int64_t at,
                           File_read_results_builder results) {
  node *file = self->node;
  if (!(self->access & OPEN_READ)) return FileError_NOT_OPEN_FOR;
  if (file->kind == FileKind_DIRECTORY) return FileError_IS_DIRECTORY;
  if (file->kind == FileKind_DEVICE) {
    if (file->reads_zeros) File_read_results_init_data(results, size);
    return FileError_NONE;
  }
  if (file->pipe) {
    if (at >= 0) return FileError_NOT_SEEKABLE;
    size_t length = pipe_length(file->pipe);
    if (!length && !pipe_peer_is_gone(file->pipe, false)) return FileError_WOULD_BLOCK;
    size = smaller(size, length);
    pipe_read(file->pipe, File_read_results_init_data(results, size), size);
    return FileError_NONE;
  }
  uint64_t offset = (uint64_t)(at < 0 ? self->position : at);
  if (offset >= file->size || !size) return FileError_NONE;
  size = smaller(size, file->size - offset);
  FileError error = content_read(file, offset, File_read_results_init_data(results, size), size);
  if (!error && at < 0) self->position += (int64_t)size;
  return error;
}

static FileError write_data(handle *self, File_write_params params, uint32_t *written) {
  node *file = self->node;
  cap_data data = File_write_params_get_data(params);
  int64_t at = File_write_params_get_at(params);
  if (!(self->access & OPEN_WRITE)) return FileError_NOT_OPEN_FOR;
  if (file->pipe) return at < 0 ? pipe_write(file->pipe, data, written) : FileError_NOT_SEEKABLE;
  if (file->kind == FileKind_REGULAR) {
    uint64_t offset = (uint64_t)(at < 0 ? self->position : at);
    if (File_write_params_get_append(params)) offset = file->size;
    FileError error = content_write(file, offset, data);
    if (error) return error;
    if (at < 0) self->position = (int64_t)(offset + data.size);
  }
  *written = (uint32_t)data.size;
  return FileError_NONE;
}

static FileError seek(handle *self, int64_t offset, File_Origin from) {
  if (self->node->pipe) return FileError_NOT_SEEKABLE;
  if (from > File_Origin_END) return FileError_INVALID;
  if (self->node->kind == FileKind_DEVICE) return FileError_NONE;
  const int64_t origins[] = {0, self->position, (int64_t)self->node->size};
  if (__builtin_add_overflow(origins[from], offset, &offset) || offset < 0)
    return FileError_INVALID;
  self->position = offset;
  return FileError_NONE;
}

static FileError may_change(const handle *self) {
  return self->read_only || self->node->fixed ? FileError_READ_ONLY : FileError_NONE;
}

static void describe_entry(File_Entry_builder entry, const char *name, const node *target,
                           int64_t position) {
  File_Entry_set_name(entry, name);
  File_Entry_set_kind(entry, target->kind);
  File_Entry_set_id(entry, target->id);
  File_Entry_set_next(entry, position + 1);
}

static FileError list(const handle *self, File_list_results_builder results) {
  const node *directory = self->node;
  if (directory->kind != FileKind_DIRECTORY) return FileError_NOT_DIRECTORY;
  if (!(self->access & OPEN_READ)) return FileError_NOT_OPEN_FOR;
  const node *child = directory->first_child;
  while (child && child->position < self->position) child = child->next;
  uint32_t count = self->position < 2 ? 2 - (uint32_t)self->position : 0;
  for (const node *at = child; at && count < MAX_LISTED_ENTRIES; at = at->next) count++;

  File_Entry_list_builder entries = File_list_results_init_entries(results, count);
  const node *above = directory != self->top && directory->parent ? directory->parent : directory;
  uint32_t index = 0;
  if (self->position < 1) describe_entry(File_Entry_list_edit(entries, index++), ".", directory, 0);
  if (self->position < 2) describe_entry(File_Entry_list_edit(entries, index++), "..", above, 1);
  for (; index < count; child = child->next) {
    describe_entry(File_Entry_list_edit(entries, index++), child->name, child, child->position);
  }
  return FileError_NONE;
}

static cap_status on_read(cap_request *request, File_read_params params,
                          File_read_results_builder results) {
  // Never more than the reply can deliver, as what is read from a pipe is gone.
  size_t room = smaller(request->results_size - READ_OVERHEAD_BYTES, MAX_FILE_DATA_BYTES);
  size_t size = smaller(File_read_params_get_maxBytes(params), room);
  int64_t at = File_read_params_get_at(params);
  File_read_results_set_error(results, read_data(request->context, size, at, results));
  return CAP_OK;
}

static cap_status on_write(cap_request *request, File_write_params params,
                           File_write_results_builder results) {
  uint32_t written = 0;
  File_write_results_set_error(results, write_data(request->context, params, &written));
  File_write_results_set_written(results, written);
  return CAP_OK;
}

static cap_status on_seek(cap_request *request, File_seek_params params,
                          File_seek_results_builder results) {
  handle *self = request->context;
  File_seek_results_set_error(
      results, seek(self, File_seek_params_get_offset(params), File_seek_params_get_from(params)));
  File_seek_results_set_position(results, self->position);
  return CAP_OK;
}

static cap_status on_status(cap_request *request, File_status_results_builder results) {
  const handle *self = request->context;
  node_describe(self->node, File_status_results_init_status(results));
  return CAP_OK;
}

static cap_status on_resize(cap_request *request, File_resize_params params,
                            File_resize_results_builder results) {
  handle *self = request->context;
  bool resizable = self->access & OPEN_WRITE && self->node->kind == FileKind_REGULAR;
  uint64_t size = File_resize_params_get_size(params);
  File_resize_results_set_error(results,
                                resizable ? content_resize(self->node, size) : FileError_INVALID);
  return CAP_OK;
}

static cap_status on_set_mode(cap_request *request, File_setMode_params params,
                              File_setMode_results_builder results) {
  handle *self = request->context;
  FileError error = may_change(self);
  if (!error) self->node->mode = File_setMode_params_get_mode(params) & 07777;
  File_setMode_results_set_error(results, error);
  return CAP_OK;
}

static cap_status on_set_modified(cap_request *request, File_setModified_params params,
                                  File_setModified_results_builder results) {
  handle *self = request->context;
  FileError error = may_change(self);
  if (!error) self->node->modified = File_setModified_params_get_modified(params);
  File_setModified_results_set_error(results, error);
  return CAP_OK;
}

static cap_status on_list(cap_request *request, File_list_results_builder results) {
  File_list_results_set_error(results, list(request->context, results));
  return CAP_OK;
}

static cap_status on_locate(cap_request *request, File_locate_results_builder results) {
  const handle *self = request->context;
  char path[MAX_PATH_BYTES + 1];
  FileError error = tree_path(self->top, self->node, path);
  File_locate_results_set_error(results, error);
  if (!error) {
    File_locate_results_set_path(results, path);
    File_locate_results_set_packagedPath(results, self->node->packaged_path);
  }
  return CAP_OK;
}

static cap_status on_poll(cap_request *request, File_poll_results_builder results) {
  const handle *self = request->context;
  const pipe *pipe = self->node->pipe;
  bool writer = self->access & OPEN_WRITE;
  File_poll_results_set_ready(results, !pipe || pipe_is_ready(pipe, writer));
  File_poll_results_set_peerGone(results, pipe && pipe_peer_is_gone(pipe, writer));
  return CAP_OK;
}

static cap_status on_wait(cap_request *request) {
  const handle *self = request->context;
  pipe *pipe = self->node->pipe;
  bool writer = self->access & OPEN_WRITE;
  if (!pipe || pipe_is_ready(pipe, writer) || pipe_peer_is_gone(pipe, writer)) return CAP_OK;
  if (pipe_wait(pipe, writer, request)) return CAP_OK;
  return cap_raise(request, CAP_OVERLOADED, "too many clients are waiting for pipes");
}

static cap_status on_lock(cap_request *request, File_lock_params params,
                          File_lock_results_builder results) {
  File_lock_results_set_error(results, locks_set(request->context, params, results));
  return CAP_OK;
}

static cap_status on_share(cap_request *request, File_share_params params,
                           File_share_results_builder results) {
  if (!cap_find_interface(FrameAllocator_ID)) {
    return cap_raise(request, CAP_FAILED, "the file system was not granted kernel:frames");
  }
  FileError error = extents_share(request->context, File_share_params_get_at(params),
                                  File_share_params_get_size(params), results);
  File_share_results_set_error(results, error);
  return CAP_OK;
}

const File_handlers file_handlers = {
    .read = on_read,
    .write = on_write,
    .seek = on_seek,
    .status = on_status,
    .resize = on_resize,
    .setMode = on_set_mode,
    .setModified = on_set_modified,
    .list = on_list,
    .locate = on_locate,
    .poll = on_poll,
    .wait = on_wait,
    .lock = on_lock,
    .share = on_share,
};
