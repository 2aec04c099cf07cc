// An entry is one name of a node in a directory.
#ifndef ENTRY_H
#define ENTRY_H

#include "node.h"

// It lives while its directory lists it or a handle refers to it. A rename moves the same entry, so
// a File can always tell its present path.
typedef struct entry {
  node *parent;  // Null once it is removed. Only `references` means anything then.
  node *file;
  char *name;
  int64_t position;               // In its parent's listing.
  struct entry *previous, *next;  // Its siblings, oldest first.
  struct entry *next_in_bucket;
  uint32_t references;
} entry;

entry *entry_find(const node *directory, const char *name);

// None of these checks a rule or changes a time. Those that can fail do so for want of room.
entry *entry_add(node *directory, const char *name, node *file);
entry *entry_add_new(node *directory, const char *name, FileKind kind, uint16_t mode);
void entry_remove(entry *removed);
bool entry_move(entry *moved, node *directory, const char *name, entry *replaced);
void entry_exchange(entry *a, entry *b);

// Both take null too.
entry *entry_hold(entry *held);
void entry_drop(entry *dropped);

// Null for the root, and for a directory that has been removed.
static inline node *parent_of(const node *directory) {
  return directory->directory.name ? directory->directory.name->parent : NULL;
}

#endif
