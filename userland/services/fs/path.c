#include "path.h"

#include "packaged.h"

#define MAX_LINKS_FOLLOWED 40

typedef struct {
  node *top;
  unsigned links_left;
  char *expanded;  // If not null, it gets the path that leads on from a foreign directory.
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
  if (directory->is_foreign && (self->expanded || self->links_left < MAX_LINKS_FOLLOWED)) {
    if (self->expanded) path_of(self->top, directory, directory->directory.name, self->expanded);
    return FileError_FOREIGN;
  }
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

// Ends a walk with an error, where `rest` is what was left of one of its paths.
static FileError give_up(const walk *self, FileError error, const char *rest) {
  if (error != FileError_FOREIGN || !self->expanded || !*rest) return error;
  size_t length = strlen(self->expanded);
  if (length + 1 + strlen(rest) > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  self->expanded[length] = '/';
  strcpy(self->expanded + length + 1, rest);
  return error;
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
    if (error) return give_up(self, error, name);
    bool has_slash = *path == '/';
    while (*path == '/') path++;
    at->has_trailing_slash = false;
    bool follows =
        *path || last == FOLLOW || last == (has_slash ? FOLLOW_IF_SLASH : FOLLOW_UNLESS_SLASH);
    if (follows && at->file && at->file->kind == FileKind_LINK) {
      if (!self->links_left--) return FileError_LINK_LOOP;
      following inner = !*path && last == FOLLOW_UNLESS_SLASH ? last : FOLLOW;
      error = walk_from(self, at->parent, at->file->target, inner, at);
      if (error) return give_up(self, error, path);
    }
    at->has_trailing_slash |= has_slash;
  }
  return FileError_NONE;
}

static FileError walk_from_top(node *top, const char *path, following last, char *expanded,
                               place *result) {
  if (strlen(path) > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  if (!top->names) return FileError_NOT_FOUND;
  walk self = {top, MAX_LINKS_FOLLOWED, expanded};
  FileError error = walk_from(&self, top, path, last, result);
  if (error || expanded || last == NEVER_FOLLOW || !result->file) return error;
  return result->file->is_foreign && self.links_left < MAX_LINKS_FOLLOWED ? FileError_FOREIGN
                                                                          : FileError_NONE;
}

FileError path_resolve(node *top, const char *path, following last, place *result) {
  return walk_from_top(top, path, last, NULL, result);
}

FileError path_expand(node *top, const char *path, char result[MAX_PATH_BYTES + 1]) {
  place at;
  FileError error = walk_from_top(top, path, FOLLOW, result, &at);
  if (error) return error == FileError_FOREIGN ? FileError_NONE : error;
  return at.file ? path_of(top, at.file, at.entry, result) : FileError_NOT_FOUND;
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
