// A handle is what one File or Directory capability, with all its copies, stands for.
#ifndef HANDLE_H
#define HANDLE_H

#include "naming.h"

typedef struct handle {
  node *file;
  entry *name;     // The one that it was opened by, if any.
  scope within;    // Of the Directory that it is, or that opened it.
  uint8_t access;  // OPEN_READ and OPEN_WRITE.
  uint8_t flags;   // FLAG_APPEND and FLAG_NON_BLOCKING.
  int64_t position;
  entry *last_listed;   // Where the next listing probably goes on.
  uint64_t peers_seen;  // For a pipe: the opens of its other end that were over before this began.
} handle;

#endif
