#include "describe.h"

#include "content.h"
#include "packaged.h"
#include "pipe.h"

#define DIRECTORY_BYTES 4096

static uint64_t size_of(const node *file) {
  switch (file->kind) {
    case FileKind_REGULAR:
      return file->content->size;
    case FileKind_DIRECTORY:
      return DIRECTORY_BYTES;
    case FileKind_PIPE:
      return pipe_length(file);
    case FileKind_LINK:
      return strlen(file->target);
    default:
      return 0;
  }
}

static uint32_t links_of(node *file) {
  if (!is_directory(file) || !file->names) return file->names;
  // One is how a Linux file system says that it does not know.
  return packaged_load(file) ? 1 : 2 + file->directory.subdirectories;
}

void describe_status(scope within, node *file, FileStatus_builder status) {
  FileStatus_set_kind(status, file->kind);
  FileStatus_set_id(status, file->id);
  FileStatus_set_size(status, size_of(file));
  FileStatus_set_mode(status, file->mode);
  FileStatus_set_linked(status, file->names > 0);
  FileStatus_set_links(status, links_of(file));
  FileStatus_set_accessed(status, file->accessed);
  FileStatus_set_modified(status, file->modified);
  FileStatus_set_changed(status, file->changed);
  if (file->kind == FileKind_DEVICE) {
    FileStatus_set_device(status, file->device);
  } else {
    FileStatus_set_readOnly(status, within.read_only || (file->fixed && !is_directory(file)));
  }
}

static void describe_entry(File_Entry_builder listed, const char *name, const node *file,
                           int64_t position) {
  File_Entry_set_name(listed, name);
  File_Entry_set_kind(listed, file->kind);
  File_Entry_set_id(listed, file->id);
  File_Entry_set_next(listed, position + 1);
}

// Starts from the last listing if it can, or reading a large directory would take quadratic time.
static entry *entry_at_position(const handle *self) {
  entry *at = self->last_listed;
  if (!at || at->parent != self->file) at = self->file->directory.first;
  while (at && at->previous && at->previous->position >= self->position) at = at->previous;
  while (at && at->position < self->position) at = at->next;
  return at;
}

FileError describe_entries(handle *self, File_list_results_builder results) {
  node *directory = self->file;
  if (!is_directory(directory)) return FileError_NOT_DIRECTORY;
  if (!(self->access & OPEN_READ)) return FileError_NOT_OPEN_FOR;
  if (!directory->names) return FileError_NOT_FOUND;
  FileError error = packaged_load(directory);
  if (error) return error;
  if (!self->within.read_only) node_was_read(directory);
  entry *child = entry_at_position(self);
  entry_drop(self->last_listed);
  self->last_listed = entry_hold(child);
  uint32_t count = self->position < 2 ? 2 - (uint32_t)self->position : 0;
  for (const entry *at = child; at && count < MAX_LISTED_ENTRIES; at = at->next) count++;

  File_Entry_list_builder entries = File_list_results_init_entries(results, count);
  const node *above = directory == self->within.top ? directory : parent_of(directory);
  uint32_t index = 0;
  if (self->position < 1) describe_entry(File_Entry_list_edit(entries, index++), ".", directory, 0);
  if (self->position < 2) describe_entry(File_Entry_list_edit(entries, index++), "..", above, 1);
  for (; index < count; child = child->next) {
    describe_entry(File_Entry_list_edit(entries, index++), child->name, child->file,
                   child->position);
  }
  return FileError_NONE;
}
