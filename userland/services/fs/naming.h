// Adding, removing and moving names. Where a request breaks several rules, the order of the checks
// decides the error, and it is Linux's.
#ifndef NAMING_H
#define NAMING_H

#include "path.h"

// What a Directory capability reaches, and whether it may change that.
typedef struct {
  node *top;
  bool read_only;
} scope;

typedef enum { RENAME_REPLACING, RENAME_IF_FREE, RENAME_EXCHANGING } renaming;

// Checks that a name may be added to a directory, or taken from it.
FileError naming_may_change(scope within, const node *directory);

// Makes a node at a place that is free, and puts it in `at`.
FileError naming_create_at(scope within, place *at, FileKind kind, uint16_t mode);

FileError naming_create(scope within, const char *path, FileKind kind, uint16_t mode);
FileError naming_make_link(scope within, const char *path, const char *target);
FileError naming_add(scope within, const char *path, node *file);
FileError naming_remove(scope within, const char *path, bool as_directory);
FileError naming_rename(scope within, const char *from_path, const char *to_path, renaming how);

#endif
