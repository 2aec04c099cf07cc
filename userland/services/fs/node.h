// A node is a file of any kind, apart from its names. Unix calls it an inode.
#ifndef NODE_H
#define NODE_H

#include <capvm/capvm.h>

#include "files.capnp.h"

#define MAX_NODES 262144

// There is one user, so only the owner's permissions count.
#define MAY_READ 0400
#define MAY_WRITE 0200
#define MAY_SEARCH 0100

// Linux's numbers.
#define DEVICE_NULL 0x103
#define DEVICE_ZERO 0x105
#define DEVICE_FULL 0x107
#define DEVICE_RANDOM 0x108
#define DEVICE_URANDOM 0x109
#define DEVICE_TTY 0x500

// It lives while an entry or a handle refers to it.
typedef struct node {
  uint64_t id;
  FileKind kind;
  uint16_t mode;
  bool fixed;         // It can be neither changed, moved nor removed.
  bool is_foreign;    // It only holds the place of what each client serves itself.
  bool may_be_named;  // It was made without a name, and has had none yet.
  uint32_t references;
  uint32_t names;
  int64_t accessed, modified, changed;
  struct lock *locks;
  struct waiters *waiters;

  // These count the times that something came for its readers, and for its writers.
  uint64_t read_serial, write_serial;

  union {
    struct {
      struct entry *name;  // Null for the root, and once it is removed.
      struct entry *first, *last;
      uint32_t subdirectories;
      char *unread_prefix;    // How the packaged files that it has yet to list begin, or null.
      uint32_t unread_index;  // The first of those.
    } directory;
    struct content *content;  // Of a regular file.
    char *target;             // Of a link.
    uint32_t device;
    struct pipe *pipe;  // Null while no end is open.
    struct counter *counter;
  };
} node;

static inline uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

static inline bool is_directory(const node *file) { return file->kind == FileKind_DIRECTORY; }

static inline FileError node_permits(const node *file, unsigned needed) {
  return (file->mode & needed) == needed ? FileError_NONE : FileError_DENIED;
}

node *node_new(FileKind kind, uint16_t mode);  // Holds one reference. Null if there is no room.
node *node_hold(node *held);
void node_drop(node *dropped);
uint32_t node_count(void);

// Each brings the times up to date.
void node_was_read(node *file);
void node_was_written(node *file);
void node_status_changed(node *file);

#endif
