// An in-memory file system, with the boot image's files in it as read-only ones.
//
// Each open File and each Directory is an endpoint of its own, so the kernel says when its last
// client is gone, however that client ended. Nothing here ever waits for a client.
#ifndef FS_H
#define FS_H

#include <capvm/capvm.h>

#include "files.capnp.h"

// File data is bounded by the service's memory quota as well.
#define MAX_FILE_BYTES ((uint64_t)1 << 30)
#define MAX_NODES 262144
#define MAX_LOCKS 4096
#define MAX_WAITERS 4096

typedef struct extent extent;
typedef struct handle handle;
typedef struct lock lock;
typedef struct pipe pipe;

// A file of any kind. It lives while a directory lists it or a handle refers to it.
typedef struct node {
  uint64_t id;
  FileKind kind;
  uint16_t mode;
  int64_t modified;
  uint32_t references;
  bool fixed;  // It can be neither changed, moved nor removed.

  char *name;
  struct node *parent;
  struct node *previous, *next;  // Its siblings, oldest first.
  struct node *next_in_bucket;
  int64_t position;  // In its parent's listing.

  struct node *first_child, *last_child;

  uint64_t size;
  uint8_t *bytes;  // Zero from `size` on. The file is zero from `capacity` on.
  uint64_t capacity;
  extent *extents;  // Where there is one, it counts and `bytes` does not.
  char *packaged_path;
  bool reads_zeros;  // For a device: /dev/zero and not /dev/null.
  pipe *pipe;
  lock *locks;
} node;

struct handle {
  cap_server server;
  cap_id endpoint;
  node *node;
  node *top;  // Of the Directory that it is, or that opened it.
  bool read_only;
  uint8_t access;  // OPEN_READ and OPEN_WRITE.
  int64_t position;
  cap_word requests[];
};

// tree.c

// Where a path leads: `found` is null if only the last name is missing.
typedef struct {
  node *parent;
  node *found;
  char name[MAX_FILE_NAME_BYTES + 1];  // Empty if the path ends in the top, `.` or `..`.
  bool must_be_directory;
} place;

node *node_new(FileKind kind, uint16_t mode);  // Holds one reference. Null if there is no room.
node *node_hold(node *held);
void node_drop(node *dropped);
void node_touch(node *changed);
void node_describe(const node *described, FileStatus_builder status);
node *tree_find(const node *directory, const char *name);
node *tree_create(node *directory, const char *name, FileKind kind, uint16_t mode);
void tree_remove(node *removed);
FileError tree_move(node *moved, const place *to);
FileError tree_resolve(node *top, const char *path, place *result);
FileError tree_path(const node *top, const node *target, char path[MAX_PATH_BYTES + 1]);

// content.c

FileError content_read(const node *file, uint64_t offset, uint8_t *to, size_t size);
FileError content_write(node *file, uint64_t offset, cap_data data);
FileError content_resize(node *file, uint64_t size);

// extents.c

void extents_read(const node *file, uint64_t offset, uint8_t *to, size_t size);
void extents_write(node *file, uint64_t offset, const uint8_t *from, size_t size);  // Null: zeros.
FileError extents_share(const handle *file, uint64_t at, uint64_t size,
                        File_share_results_builder results);
void extents_free(node *file);

// pipe.c

pipe *pipe_new(void);
size_t pipe_length(const pipe *self);
void pipe_read(pipe *self, uint8_t *to, size_t size);
FileError pipe_write(pipe *self, cap_data data, uint32_t *written);
bool pipe_is_ready(const pipe *self, bool writer);
bool pipe_peer_is_gone(const pipe *self, bool writer);
bool pipe_wait(pipe *self, bool writer, cap_request *request);
void pipe_close(pipe *self, bool writer);

// locks.c

FileError locks_set(handle *file, File_lock_params params, File_lock_results_builder results);
void locks_release(handle *file);

// handles.c

extern const Directory_handlers directory_handlers;
extern const File_handlers file_handlers;

// Each gives a client capability for the reply in hand, or zero if there is no room.
cap_id open_file(node *target, const handle *directory, bool read_only, uint8_t access);
cap_id open_directory(node *top, bool read_only);

// Serves until no client is left.
void serve(cap_id endpoint, node *root, uint32_t most_open);

#endif
