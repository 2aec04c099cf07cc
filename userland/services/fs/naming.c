#include "naming.h"

#include "packaged.h"

#define SET_GROUP_ID 02000
#define DIRECTORY_MODE_BITS 01777

FileError naming_may_change(scope within, const node *directory) {
  return within.read_only ? FileError_READ_ONLY : node_permits(directory, MAY_WRITE | MAY_SEARCH);
}

FileError naming_create_at(scope within, place *at, FileKind kind, uint16_t mode) {
  FileError error = naming_may_change(within, at->parent);
  if (error) return error;
  if (kind == FileKind_DIRECTORY) {
    mode = (mode & DIRECTORY_MODE_BITS) | (at->parent->mode & SET_GROUP_ID);
  }
  if (!(at->entry = entry_add_new(at->parent, at->name, kind, mode))) return FileError_NO_SPACE;
  at->file = at->entry->file;
  node_was_written(at->parent);
  return FileError_NONE;
}

static FileError find_free(scope within, const char *path, bool for_directory, place *at) {
  FileError error = path_resolve(within.top, path, NEVER_FOLLOW, at);
  if (error) return error;
  if (at->file) return FileError_EXISTS;
  return at->has_trailing_slash && !for_directory ? FileError_NOT_FOUND : FileError_NONE;
}

FileError naming_create(scope within, const char *path, FileKind kind, uint16_t mode) {
  place at;
  FileError error = find_free(within, path, kind == FileKind_DIRECTORY, &at);
  return error ? error : naming_create_at(within, &at, kind, mode);
}

FileError naming_make_link(scope within, const char *path, const char *target) {
  if (!*target) return FileError_NOT_FOUND;
  if (strlen(target) > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  place at;
  FileError error = find_free(within, path, false, &at);
  if (error || (error = naming_create_at(within, &at, FileKind_LINK, 0777))) return error;
  if ((at.file->target = strdup(target))) return FileError_NONE;
  entry_remove(at.entry);
  return FileError_NO_SPACE;
}

FileError naming_add(scope within, const char *path, node *file) {
  place at;
  FileError error = find_free(within, path, false, &at);
  if (error || (error = naming_may_change(within, at.parent))) return error;
  if (is_directory(file) || file->fixed) return FileError_NOT_PERMITTED;
  if (!entry_add(at.parent, at.name, file)) return FileError_NO_SPACE;
  file->may_be_named = false;
  node_status_changed(file);
  node_was_written(at.parent);
  return FileError_NONE;
}

static FileError may_remove(scope within, const place *at, bool as_directory) {
  FileError error = naming_may_change(within, at->parent);
  if (error || as_directory == is_directory(at->file)) return error;
  return as_directory ? FileError_NOT_DIRECTORY : FileError_IS_DIRECTORY;
}

static FileError may_discard(node *file) {
  if (is_directory(file)) {
    FileError error = packaged_load(file);
    if (error) return error;
    if (file->directory.first) return FileError_NOT_EMPTY;
  }
  return file->fixed ? FileError_READ_ONLY : FileError_NONE;
}

FileError naming_remove(scope within, const char *path, bool as_directory) {
  static const FileError of_rmdir[] = {[ENDS_IN_DOT] = FileError_INVALID,
                                       [ENDS_IN_DOT_DOT] = FileError_NOT_EMPTY,
                                       [ENDS_AT_TOP] = FileError_BUSY};
  place at;
  FileError error = path_resolve(within.top, path, NEVER_FOLLOW, &at);
  if (error) return error;
  if (at.ending != ENDS_IN_NAME) return as_directory ? of_rmdir[at.ending] : FileError_IS_DIRECTORY;
  if (!at.file) return FileError_NOT_FOUND;
  if (at.has_trailing_slash && !as_directory) {
    return is_directory(at.file) ? FileError_IS_DIRECTORY : FileError_NOT_DIRECTORY;
  }
  if ((error = may_remove(within, &at, as_directory)) || (error = may_discard(at.file))) {
    return error;
  }
  node_status_changed(at.file);
  node_was_written(at.parent);
  entry_remove(at.entry);
  return FileError_NONE;
}

static bool contains(const node *above, const node *directory) {
  while (directory && directory != above) directory = parent_of(directory);
  return directory;
}

// The rules that depend only on where the two paths lead.
static FileError check_places(const place *from, const place *to, renaming how) {
  bool exchanges = how == RENAME_EXCHANGING;
  if (from->ending != ENDS_IN_NAME) return FileError_BUSY;
  if (to->ending != ENDS_IN_NAME) return how == RENAME_IF_FREE ? FileError_EXISTS : FileError_BUSY;
  if (!from->file || (exchanges && !to->file)) return FileError_NOT_FOUND;
  if (how == RENAME_IF_FREE && to->file) return FileError_EXISTS;
  if ((from->has_trailing_slash && !is_directory(from->file)) ||
      (to->has_trailing_slash && !is_directory(exchanges ? to->file : from->file))) {
    return FileError_NOT_DIRECTORY;
  }
  if (contains(from->file, to->parent)) return FileError_INVALID;
  if (contains(to->file, from->parent)) return exchanges ? FileError_INVALID : FileError_NOT_EMPTY;
  return FileError_NONE;
}

// A directory that gets another parent must be writable, because its `..` changes.
static FileError may_move(const place *from, const place *to) {
  if (from->file->fixed) return FileError_READ_ONLY;
  bool changes_dot_dot = is_directory(from->file) && from->parent != to->parent;
  return changes_dot_dot ? node_permits(from->file, MAY_WRITE) : FileError_NONE;
}

static FileError may_rename(scope within, const place *from, const place *to, renaming how) {
  bool replaces = to->file && how == RENAME_REPLACING;
  FileError error = naming_may_change(within, from->parent);
  if (!error) {
    error = replaces ? may_remove(within, to, is_directory(from->file))
                     : naming_may_change(within, to->parent);
  }
  if (!error) error = may_move(from, to);
  if (!error && to->file) error = replaces ? may_discard(to->file) : may_move(to, from);
  return error;
}

FileError naming_rename(scope within, const char *from_path, const char *to_path, renaming how) {
  place from, to;
  FileError error = path_resolve(within.top, from_path, NEVER_FOLLOW, &from);
  if (error || (error = path_resolve(within.top, to_path, NEVER_FOLLOW, &to)) ||
      (error = check_places(&from, &to, how))) {
    return error;
  }
  if (from.file == to.file && !within.read_only) return FileError_NONE;
  if ((error = may_rename(within, &from, &to, how))) return error;
  if (to.file) node_status_changed(to.file);
  if (how == RENAME_EXCHANGING) {
    entry_exchange(from.entry, to.entry);
  } else if (!entry_move(from.entry, to.parent, to.name, to.entry)) {
    return FileError_NO_SPACE;
  }
  node_status_changed(from.file);
  node_was_written(from.parent);
  node_was_written(to.parent);
  return FileError_NONE;
}
