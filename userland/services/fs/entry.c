#include "entry.h"

#define BUCKETS 16384

static entry *buckets[BUCKETS];

static entry **bucket_for(const node *directory, const char *name) {
  uint64_t hash = 0xcbf29ce484222325 ^ directory->id << 8;  // FNV-1a
  for (; *name; name++) hash = (hash ^ (uint8_t)*name) * 0x100000001b3;
  return &buckets[(hash ^ hash >> 32) % BUCKETS];
}

entry *entry_find(const node *directory, const char *name) {
  entry *at = *bucket_for(directory, name);
  while (at && (at->parent != directory || strcmp(at->name, name) != 0)) at = at->next_in_bucket;
  return at;
}

// Takes over `name`.
static void attach(entry *child, node *parent, char *name) {
  static int64_t last_position = 1;  // `.` and `..` come first.
  entry **bucket = bucket_for(parent, name);
  child->name = name;
  child->parent = parent;
  child->position = ++last_position;
  child->next_in_bucket = *bucket;
  *bucket = child;
  child->previous = parent->directory.last;
  child->next = NULL;
  *(child->previous ? &child->previous->next : &parent->directory.first) = child;
  parent->directory.last = child;
  parent->directory.subdirectories += is_directory(child->file);
}

// Gives the name back.
static char *detach(entry *child) {
  node *parent = child->parent;
  entry **link = bucket_for(parent, child->name);
  while (*link != child) link = &(*link)->next_in_bucket;
  *link = child->next_in_bucket;
  *(child->previous ? &child->previous->next : &parent->directory.first) = child->next;
  *(child->next ? &child->next->previous : &parent->directory.last) = child->previous;
  parent->directory.subdirectories -= is_directory(child->file);
  child->parent = NULL;
  return child->name;
}

entry *entry_add(node *directory, const char *name, node *file) {
  char *copy = strdup(name);
  entry *fresh = copy ? malloc(sizeof *fresh) : NULL;
  if (!fresh) {
    free(copy);
    return NULL;
  }
  *fresh = (entry){.file = node_hold(file), .references = 1};
  file->names++;
  if (is_directory(file)) file->directory.name = fresh;
  attach(fresh, directory, copy);
  return fresh;
}

entry *entry_add_new(node *directory, const char *name, FileKind kind, uint16_t mode) {
  node *file = node_new(kind, mode);
  if (!file) return NULL;
  entry *added = entry_add(directory, name, file);
  node_drop(file);
  return added;
}

void entry_remove(entry *removed) {
  node *file = removed->file;
  free(detach(removed));
  file->names--;
  if (is_directory(file)) file->directory.name = NULL;
  node_drop(file);
  entry_drop(removed);
}

bool entry_move(entry *moved, node *directory, const char *name, entry *replaced) {
  char *copy = strdup(name);
  if (!copy) return false;
  if (replaced) entry_remove(replaced);
  free(detach(moved));
  attach(moved, directory, copy);
  return true;
}

void entry_exchange(entry *a, entry *b) {
  node *parent_of_a = a->parent, *parent_of_b = b->parent;
  char *name_of_a = detach(a), *name_of_b = detach(b);
  attach(a, parent_of_b, name_of_b);
  attach(b, parent_of_a, name_of_a);
}

entry *entry_hold(entry *held) {
  if (held) held->references++;
  return held;
}

void entry_drop(entry *dropped) {
  if (dropped && !--dropped->references) free(dropped);
}
