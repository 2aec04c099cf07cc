// Nodes, their names, and paths.
#include "fs.h"

#define BUCKETS 16384

static node *buckets[BUCKETS];
static uint32_t node_count;

node *node_new(FileKind kind, uint16_t mode) {
  static uint64_t last_id;
  node *fresh = node_count < MAX_NODES ? malloc(sizeof *fresh) : NULL;
  if (!fresh) return NULL;
  node_count++;
  *fresh = (node){.id = ++last_id, .kind = kind, .mode = mode & 07777, .references = 1};
  node_touch(fresh);
  return fresh;
}

node *node_hold(node *held) {
  held->references++;
  return held;
}

void node_drop(node *dropped) {
  if (--dropped->references) return;
  extents_free(dropped);
  free(dropped->bytes);
  free(dropped->pipe);
  free(dropped);
  node_count--;
}

void node_touch(node *changed) {
  cap_id timer = cap_find_interface(Timer_ID);
  uint64_t now;
  if (timer && Timer_now(timer, &now) == CAP_OK) changed->modified = (int64_t)now;
}

void node_describe(const node *described, FileStatus_builder status) {
  FileStatus_set_kind(status, described->kind);
  FileStatus_set_id(status, described->id);
  FileStatus_set_size(status, described->pipe ? pipe_length(described->pipe) : described->size);
  FileStatus_set_mode(status, described->mode);
  FileStatus_set_modified(status, described->modified);
  FileStatus_set_linked(status, described->name != NULL);
}

static node **bucket_for(const node *directory, const char *name) {
  uint64_t hash = 0xcbf29ce484222325 ^ directory->id << 8;  // FNV-1a
  for (; *name; name++) hash = (hash ^ (uint8_t)*name) * 0x100000001b3;
  return &buckets[(hash ^ hash >> 32) % BUCKETS];
}

node *tree_find(const node *directory, const char *name) {
  node *at = *bucket_for(directory, name);
  while (at && (at->parent != directory || strcmp(at->name, name) != 0)) at = at->next_in_bucket;
  return at;
}

// Takes over `name` and a reference.
static void attach(node *directory, char *name, node *child) {
  static int64_t last_position = 1;  // `.` and `..` come first.
  node **bucket = bucket_for(directory, name);
  child->name = name;
  child->parent = directory;
  child->position = ++last_position;
  child->next_in_bucket = *bucket;
  *bucket = child;
  child->previous = directory->last_child;
  child->next = NULL;
  *(child->previous ? &child->previous->next : &directory->first_child) = child;
  directory->last_child = child;
  node_touch(directory);
}

static void detach(node *child) {
  node *directory = child->parent;
  node **link = bucket_for(directory, child->name);
  while (*link != child) link = &(*link)->next_in_bucket;
  *link = child->next_in_bucket;
  *(child->previous ? &child->previous->next : &directory->first_child) = child->next;
  *(child->next ? &child->next->previous : &directory->last_child) = child->previous;
  free(child->name);
  child->name = NULL;
  child->parent = NULL;
  node_touch(directory);
}

node *tree_create(node *directory, const char *name, FileKind kind, uint16_t mode) {
  char *copy = strdup(name);
  node *fresh = copy ? node_new(kind, mode) : NULL;
  if (fresh) {
    attach(directory, copy, fresh);
  } else {
    free(copy);
  }
  return fresh;
}

void tree_remove(node *removed) {
  detach(removed);
  node_drop(removed);
}

FileError tree_move(node *moved, const place *to) {
  char *name = strdup(to->name);
  if (!name) return FileError_NO_SPACE;
  if (to->found) tree_remove(to->found);
  detach(moved);
  attach(to->parent, name, moved);
  return FileError_NONE;
}

// The walk only ever goes down from `top` and back up the same way, so it cannot leave.
FileError tree_resolve(node *top, const char *path, place *result) {
  if (strlen(path) > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  if (!*path || !top->name) return FileError_NOT_FOUND;
  result->parent = result->found = top;
  result->name[0] = '\0';
  for (;;) {
    result->must_be_directory = *path == '/';
    while (*path == '/') path++;
    node *at = result->found;
    if (at && at->kind != FileKind_DIRECTORY && result->must_be_directory) {
      return FileError_NOT_DIRECTORY;
    }
    if (!*path) return FileError_NONE;
    if (!at) return FileError_NOT_FOUND;

    size_t length = 0;
    for (; *path && *path != '/'; path++) {
      if (length == MAX_FILE_NAME_BYTES) return FileError_NAME_TOO_LONG;
      result->name[length++] = *path;
    }
    result->name[length] = '\0';
    result->parent = at;
    bool up = !strcmp(result->name, "..");
    if (up || !strcmp(result->name, ".")) {
      if (up && at != top) result->found = at->parent;
      result->name[0] = '\0';
    } else {
      result->found = tree_find(at, result->name);
    }
  }
}

FileError tree_path(const node *top, const node *target, char path[MAX_PATH_BYTES + 1]) {
  size_t length = 0;
  if (!target->name) return FileError_NOT_FOUND;
  for (const node *at = target; at != top; at = at->parent) {
    if (!at->parent) return FileError_NOT_FOUND;
    length += 1 + strlen(at->name);
  }
  if (length > MAX_PATH_BYTES) return FileError_NAME_TOO_LONG;
  strcpy(path, "/");
  if (length) path[length] = '\0';
  for (const node *at = target; at != top; at = at->parent) {
    size_t size = strlen(at->name);
    length -= size;
    memcpy(path + length, at->name, size);
    path[--length] = '/';
  }
  return FileError_NONE;
}
