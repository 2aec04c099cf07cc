// The Directory interface.
#include "fs.h"

#define OWNER_READ 0400
#define OWNER_WRITE 0200

// A manifest makes a read-only client of the root by giving it a badge.
static bool is_read_only(const cap_request *request) {
  return ((const handle *)request->context)->read_only || request->badge != 0;
}

static FileError resolve(const cap_request *request, const char *path, place *result) {
  return tree_resolve(((const handle *)request->context)->top, path, result);
}

static FileError find(const cap_request *request, const char *path, place *result) {
  FileError error = resolve(request, path, result);
  return error || result->found ? error : FileError_NOT_FOUND;
}

static FileError may_open(const cap_request *request, const node *target, uint8_t flags) {
  bool writes = flags & (OPEN_WRITE | OPEN_TRUNCATE);
  if (flags & OPEN_CREATE && flags & OPEN_EXCLUSIVE) return FileError_EXISTS;
  if (target->kind == FileKind_DIRECTORY) {
    if (writes || flags & OPEN_CREATE) return FileError_IS_DIRECTORY;
  } else if (flags & OPEN_DIRECTORY) {
    return FileError_NOT_DIRECTORY;
  }
  if (writes && target->kind == FileKind_REGULAR && (target->fixed || is_read_only(request))) {
    return FileError_READ_ONLY;
  }
  unsigned needed = (flags & OPEN_READ ? OWNER_READ : 0) | (writes ? OWNER_WRITE : 0);
  return (target->mode & needed) == needed ? FileError_NONE : FileError_DENIED;
}

static FileError open_path(cap_request *request, Directory_open_params params,
                           Directory_open_results_builder results) {
  uint8_t flags = Directory_open_params_get_flags(params);
  if (flags >= 2 * OPEN_DIRECTORY) return FileError_INVALID;
  place at;
  FileError error = resolve(request, Directory_open_params_get_path(params), &at);
  if (error) return error;
  node *target = at.found;
  if (target) {
    if ((error = may_open(request, target, flags))) return error;
  } else {
    if (!(flags & OPEN_CREATE)) return FileError_NOT_FOUND;
    if (at.must_be_directory || flags & OPEN_DIRECTORY) return FileError_IS_DIRECTORY;
    if (is_read_only(request)) return FileError_READ_ONLY;
    uint16_t mode = Directory_open_params_get_mode(params);
    if (!(target = tree_create(at.parent, at.name, FileKind_REGULAR, mode))) {
      return FileError_NO_SPACE;
    }
  }
  cap_id file =
      open_file(target, request->context, is_read_only(request), flags & (OPEN_READ | OPEN_WRITE));
  if (!file) {
    if (!at.found) tree_remove(target);
    return FileError_TOO_MANY_OPEN;
  }
  if (flags & OPEN_TRUNCATE && target->kind == FileKind_REGULAR) content_resize(target, 0);
  Directory_open_results_set_file(results, cap_copy(file));
  Directory_open_results_set_kind(results, target->kind);
  return FileError_NONE;
}

static FileError make_directory(cap_request *request, const char *path, uint16_t mode) {
  place at;
  FileError error = resolve(request, path, &at);
  if (error) return error;
  if (at.found) return FileError_EXISTS;
  if (is_read_only(request)) return FileError_READ_ONLY;
  node *made = tree_create(at.parent, at.name, FileKind_DIRECTORY, mode);
  return made ? FileError_NONE : FileError_NO_SPACE;
}

static FileError may_remove(const node *target, bool as_directory) {
  if (as_directory != (target->kind == FileKind_DIRECTORY)) {
    return as_directory ? FileError_NOT_DIRECTORY : FileError_IS_DIRECTORY;
  }
  if (target->first_child) return FileError_NOT_EMPTY;
  return target->fixed ? FileError_READ_ONLY : FileError_NONE;
}

static FileError remove_path(cap_request *request, const char *path, bool as_directory) {
  place at;
  FileError error = find(request, path, &at);
  if (error) return error;
  if (is_read_only(request)) return FileError_READ_ONLY;
  if (as_directory && !*at.name) return FileError_INVALID;
  if (!(error = may_remove(at.found, as_directory))) tree_remove(at.found);
  return error;
}

static FileError rename_path(cap_request *request, const char *from_path, const char *to_path) {
  place from, to;
  FileError error = find(request, from_path, &from);
  if (error || (error = resolve(request, to_path, &to))) return error;
  if (!*from.name || !*to.name) return FileError_INVALID;
  if (is_read_only(request) || from.found->fixed) return FileError_READ_ONLY;
  if (from.found == to.found) return FileError_NONE;
  bool is_directory = from.found->kind == FileKind_DIRECTORY;
  if (to.must_be_directory && !is_directory) return FileError_NOT_DIRECTORY;
  for (const node *above = to.parent; above; above = above->parent) {
    if (above == from.found) return FileError_INVALID;
  }
  if (to.found && (error = may_remove(to.found, is_directory))) return error;
  return tree_move(from.found, &to);
}

static FileError narrow(cap_request *request, Directory_subdirectory_params params,
                        Directory_subdirectory_results_builder results) {
  place at;
  FileError error = find(request, Directory_subdirectory_params_get_path(params), &at);
  if (error) return error;
  if (at.found->kind != FileKind_DIRECTORY) return FileError_NOT_DIRECTORY;
  bool read_only = is_read_only(request) || Directory_subdirectory_params_get_readOnly(params);
  cap_id directory = open_directory(at.found, read_only);
  Directory_subdirectory_results_set_directory(results, cap_copy(directory));
  return directory ? FileError_NONE : FileError_TOO_MANY_OPEN;
}

static FileError make_pipe(cap_request *request, Directory_pipe_results_builder results) {
  node *made = node_new(FileKind_PIPE, OWNER_READ | OWNER_WRITE);
  if (!made) return FileError_TOO_MANY_OPEN;
  made->pipe = pipe_new();
  cap_id reader = made->pipe ? open_file(made, request->context, false, OPEN_READ) : 0;
  cap_id writer = reader ? open_file(made, request->context, false, OPEN_WRITE) : 0;
  node_drop(made);
  if (!writer) return FileError_TOO_MANY_OPEN;
  Directory_pipe_results_set_reader(results, cap_copy(reader));
  Directory_pipe_results_set_writer(results, cap_copy(writer));
  return FileError_NONE;
}

static cap_status on_open(cap_request *request, Directory_open_params params,
                          Directory_open_results_builder results) {
  Directory_open_results_set_error(results, open_path(request, params, results));
  return CAP_OK;
}

static cap_status on_status(cap_request *request, Directory_status_params params,
                            Directory_status_results_builder results) {
  place at;
  FileError error = find(request, Directory_status_params_get_path(params), &at);
  Directory_status_results_set_error(results, error);
  if (!error) node_describe(at.found, Directory_status_results_init_status(results));
  return CAP_OK;
}

static cap_status on_make_directory(cap_request *request, Directory_makeDirectory_params params,
                                    Directory_makeDirectory_results_builder results) {
  FileError error = make_directory(request, Directory_makeDirectory_params_get_path(params),
                                   Directory_makeDirectory_params_get_mode(params));
  Directory_makeDirectory_results_set_error(results, error);
  return CAP_OK;
}

static cap_status on_remove(cap_request *request, Directory_remove_params params,
                            Directory_remove_results_builder results) {
  FileError error = remove_path(request, Directory_remove_params_get_path(params),
                                Directory_remove_params_get_directory(params));
  Directory_remove_results_set_error(results, error);
  return CAP_OK;
}

static cap_status on_rename(cap_request *request, Directory_rename_params params,
                            Directory_rename_results_builder results) {
  FileError error = rename_path(request, Directory_rename_params_get_from(params),
                                Directory_rename_params_get_to(params));
  Directory_rename_results_set_error(results, error);
  return CAP_OK;
}

static cap_status on_subdirectory(cap_request *request, Directory_subdirectory_params params,
                                  Directory_subdirectory_results_builder results) {
  Directory_subdirectory_results_set_error(results, narrow(request, params, results));
  return CAP_OK;
}

static cap_status on_pipe(cap_request *request, Directory_pipe_results_builder results) {
  Directory_pipe_results_set_error(results, make_pipe(request, results));
  return CAP_OK;
}

const Directory_handlers directory_handlers = {
    .open = on_open,
    .status = on_status,
    .makeDirectory = on_make_directory,
    .remove = on_remove,
    .rename = on_rename,
    .subdirectory = on_subdirectory,
    .pipe = on_pipe,
};
