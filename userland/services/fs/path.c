#include "path.h"

#include "packaged.h"

#define MAX_LINKS_FOLLOWED 40

typedef struct {
  node *top;
  unsigned links_left;
} walk;

static void stand_in(node *directory, place *at) {
  at->file = directory;
  at->entry = directory->directory.name;
}

// A walk only ever goes down from the top and back up the same way, so it cannot leave.
static FileError step(const walk *self, const char *name, size_t length, place *at) {
  node *directory = at->file;
  if (!directory) return FileError_NOT_FOUND;
  if (!is_directory(directory)) return FileError_NOT_DIRECTORY;
  FileError error = node_permits(directory, MAY_SEARCH);
  if (error) return error;
  if (length > MAX_FILE_NAME_BYTES) return FileError_NAME_TOO_LONG;
  if (name[0] == '.' && length == 1) {
    at->ending = ENDS_IN_DOT;
  } else if (name[0] == '.' && name[1] == '.' && length == 2) {
    at->ending = ENDS_IN_DOT_DOT;
    if (directory != self->top) stand_in(parent_of(directory), at);
  } else {
    if ((error = packaged_load(directory))) return error;
    at->ending = ENDS_IN_NAME;
    at->parent = directory;
    memcpy(at->name, name, length);
    at->name[length] = '\0';
    at->entry = entry_find(directory, at->name);
    at->file = at->entry ? at->entry->file : NULL;
  }
  return FileError_NONE;
}

// Each link that it follows is one level of recursion.
static FileError walk_from(walk *self, node *start, const char *path, following last, place *at) {
  if (!*path) return FileError_NOT_FOUND;
  stand_in(*path == '/' ? self->top : start, at);
  at->ending = ENDS_AT_TOP;
  at->has_trailing_slash = false;
  while (*path == '/') path++;
  while (*path) {
    const char *name = path;
    while (*path && *path != '/') path++;
    FileError error = step(self, name, (size_t)(path - name), at);
    if (error) return error;
    bool has_slash = *path == '/';
    while (*path == '/') path++;
    at->has_trailing_slash = false;
    bool follows = *path || last == FOLLOW || (last == FOLLOW_IF_SLASH && has_slash);
    if (follows && at->file && at->file->kind == FileKind_LINK) {
      if (!self->links_left--) return FileError_LINK_LOOP;
      if ((error = walk_from(self, at->parent, at->file->target, FOLLOW, at))) return error;
    }
    at->has_trailing_slash |= has_slash;
  }
  return FileError_NONE;
}

FileError path_resolve(node *top, const char *path, following last, place *result) {
  if (strlen(path) > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  if (!top->names) return FileError_NOT_FOUND;
  return walk_from(&(walk){top, MAX_LINKS_FOLLOWED}, top, path, last, result);
}

FileError path_find(node *top, const char *path, following last, place *result) {
  FileError error = path_resolve(top, path, last, result);
  if (error) return error;
  if (!result->file) return FileError_NOT_FOUND;
  return result->has_trailing_slash && !is_directory(result->file) ? FileError_NOT_DIRECTORY
                                                                   : FileError_NONE;
}

FileError path_of(const node *top, const node *file, const entry *name,
                  char path[MAX_PATH_BYTES + 1]) {
  if (!file->names) return FileError_NOT_FOUND;
  size_t length = 0;
  const node *at = file;
  for (const entry *step = name; at != top; at = step->parent, step = at->directory.name) {
    if (!step || !step->parent) return FileError_NOT_FOUND;
    length += 1 + strlen(step->name);
  }
  if (length > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  strcpy(path, "/");
  if (length) path[length] = '\0';
  for (const entry *step = name; length; step = step->parent->directory.name) {
    size_t size = strlen(step->name);
    length -= size;
    memcpy(path + length, step->name, size);
    path[--length] = '/';
  }
  return FileError_NONE;
}
