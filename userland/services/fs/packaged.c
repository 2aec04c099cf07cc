#include "packaged.h"

#include "content.h"
#include "entry.h"

// Of a directory that is only implied by the paths below it.
#define IMPLIED_MODE 0755

// One item of the package's list. Past the end, or if it is too long, its path is empty.
typedef struct {
  char path[MAX_PATH_BYTES + 1];
  bool is_too_long;
  uint64_t size;
  PackagedAttributes_Kind kind;
  uint16_t mode;
  int64_t modified;
  bool changeable;
} item;

static cap_id package;

void packaged_attach(node *root) {
  package = cap_find_interface(BootPackage_ID);
  if (package && !(root->directory.unread_prefix = strdup("/"))) cap_die("out of memory");
}

// Says whether there is such an item, and its path begins so.
static bool read_item(uint32_t index, const char *prefix, item *result) {
  CAP_CALL(call, 64, 2 * sizeof result->path);
  BootPackage_describeAt_params_set_index(BootPackage_describeAt_begin(&call, package), index);
  BootPackage_describeAt_results results;
  if (BootPackage_describeAt_await(&call, &results)) return false;
  const char *path = BootPackage_describeAt_results_get_path(results);
  PackagedAttributes attributes = BootPackage_describeAt_results_get_attributes(results);
  result->is_too_long = cap_copy_out_text(path, result->path, sizeof result->path) != CAP_OK;
  result->size = BootPackage_describeAt_results_get_totalBytes(results);
  result->kind = PackagedAttributes_get_kind(attributes);
  result->mode = PackagedAttributes_get_mode(attributes);
  result->modified = PackagedAttributes_get_modified(attributes);
  result->changeable = PackagedAttributes_get_changeable(attributes);
  return !strncmp(path, prefix, strlen(prefix));
}

// The list is sorted, so the paths with one prefix follow one another. This finds the index after
// the last of them, by doubling its steps and then halving them.
static uint32_t end_of_run(uint32_t first, const char *prefix) {
  item probe;
  uint32_t last = first, step = 1;
  for (; read_item(last + step, prefix, &probe); step *= 2) last += step;
  while (step /= 2) {
    if (read_item(last + step, prefix, &probe)) last += step;
  }
  return last + 1;
}

static char *read_target(const item *link) {
  char *target = link->size <= MAX_PATH_BYTES ? calloc(1, link->size + 1) : calloc(1, 1);
  if (target && link->size <= MAX_PATH_BYTES) {
    BootPackage_readFile(package, link->path, 0, (uint32_t)link->size, target, link->size, NULL,
                         NULL);
  }
  return target;
}

static bool add_item(node *directory, const char *name, const item *listed) {
  FileKind kind = listed->kind == PackagedAttributes_Kind_DIRECTORY ? FileKind_DIRECTORY
                  : listed->kind == PackagedAttributes_Kind_LINK    ? FileKind_LINK
                                                                    : FileKind_REGULAR;
  entry *added = entry_add_new(directory, name, kind, kind == FileKind_LINK ? 0777 : listed->mode);
  if (!added) return false;
  node *file = added->file;
  file->fixed = !listed->changeable;
  file->accessed = file->modified = file->changed = listed->modified;
  bool is_whole = true;
  if (kind == FileKind_REGULAR) {
    file->content->size = listed->size;
    is_whole = (file->content->packaged_path = strdup(listed->path));
  } else if (kind == FileKind_LINK) {
    is_whole = (file->target = read_target(listed));
  }
  if (!is_whole) entry_remove(added);
  return is_whole;
}

// Leaves the items from `index` on, whose paths begin with `prefix`, to a subdirectory.
static bool add_run(node *directory, const char *name, const char *prefix, uint32_t index) {
  entry *below = entry_find(directory, name);
  if (!below) {
    if (!(below = entry_add_new(directory, name, FileKind_DIRECTORY, IMPLIED_MODE))) return false;
    below->file->fixed = true;
    below->file->accessed = below->file->modified = below->file->changed = 0;
  }
  if (!is_directory(below->file)) return true;
  below->file->directory.unread_index = index;
  return (below->file->directory.unread_prefix = strdup(prefix));
}

FileError packaged_load(node *directory) {
  char *prefix = directory->directory.unread_prefix;
  if (!prefix) return FileError_NONE;
  uint32_t *index = &directory->directory.unread_index;
  for (item listed; read_item(*index, prefix, &listed);) {
    char *rest = listed.path + strlen(prefix), name[MAX_FILE_NAME_BYTES + 1];
    char *slash = listed.is_too_long ? NULL : strchr(rest, '/');
    size_t length = listed.is_too_long ? 0 : slash ? (size_t)(slash - rest) : strlen(rest);
    if (!length || length > MAX_FILE_NAME_BYTES) {
      ++*index;  // No client could name it.
      continue;
    }
    memcpy(name, rest, length);
    name[length] = '\0';
    if (slash) slash[1] = '\0';
    if (slash ? !add_run(directory, name, listed.path, *index)
              : !add_item(directory, name, &listed)) {
      return FileError_NO_SPACE;
    }
    *index = slash ? end_of_run(*index, listed.path) : *index + 1;
  }
  free(prefix);
  directory->directory.unread_prefix = NULL;
  return FileError_NONE;
}
