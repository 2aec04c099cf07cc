// From paths to nodes, and back.
#ifndef PATH_H
#define PATH_H

#include "entry.h"

// Where a path leads.
typedef struct {
  enum { ENDS_IN_NAME, ENDS_IN_DOT, ENDS_IN_DOT_DOT, ENDS_AT_TOP } ending;
  bool has_trailing_slash;
  node *parent;  // With `name`, only for a path that ends in one.
  char name[MAX_FILE_NAME_BYTES + 1];
  node *file;    // Null if only the last name is missing.
  entry *entry;  // That of `file`, unless it is the root.
} place;

// What to do with a link that is the last name.
typedef enum {
  FOLLOW,
  FOLLOW_UNLESS_SLASH,  // As `open` does if it may create the file.
  FOLLOW_IF_SLASH,      // As `lstat` does.
  NEVER_FOLLOW,         // For a call that adds or removes the name itself.
} following;

// No path leads out of `top`. With NEVER_FOLLOW, the caller must heed a trailing slash itself.
FileError path_resolve(node *top, const char *path, following last, place *result);

// The same for a file that must be there.
FileError path_find(node *top, const char *path, following last, place *result);

// Answers `Directory.expand`.
FileError path_expand(node *top, const char *path, char result[MAX_PATH_BYTES + 1]);

// The path from `top` to a file that was found through `name`.
FileError path_of(const node *top, const node *file, const entry *name,
                  char path[MAX_PATH_BYTES + 1]);

#endif
