// An open file of any kind: what Linux calls an open file description. Duplicates of a descriptor
// share one, and a syscall holds a reference to it, in case another thread closes it meanwhile.
#ifndef LAYER_DESCRIPTION_H
#define LAYER_DESCRIPTION_H

#include <fcntl.h>
#include <limits.h>

#include "base/errors.h"
#include "files/transfer.h"

#define AT_POSITION (-1)
#define ACCESS_MODE 3  // musl's O_ACCMODE has O_PATH in it too.

// The host's crash report and the hand-over at `execve` know these numbers.
typedef enum {
  CLOSED,
  INPUT,
  OUTPUT,
  ERROR,
  RANDOM,
  STORED,  // A regular file, directory or device of a Directory.
  PIPE,
  COUNTER,
  SOCKET,
  PACKAGED,   // A file of the `program` capability.
  GENERATED,  // A file or directory of /proc.
  SIGNALS,
  EPOLL,
} description_kind;

typedef struct description description;

// What a kind of description does. Any of these may be null.
typedef struct {
  // Each moves one piece at `done`, and gives its size or EAGAIN. `at` may be AT_POSITION.
  long (*read)(description *self, transfer *buffers, off_t at);
  long (*write)(description *self, transfer *buffers, off_t at);

  // Stands for both of those, for a kind that has rules of its own for waiting and for signals.
  long (*move_all)(description *self, transfer *buffers, bool writing);

  // Answers the requests of `ioctl` that are not about the descriptor or its flags.
  long (*control)(description *self, unsigned request, void *argument);

  long (*seek)(description *self, off_t offset, int whence);

  // As `served_events`. Without it, a description is always ready, and epoll refuses it.
  uint16_t (*events)(description *self, uint16_t wanted, uint64_t *serial, bool will_wait);

  void (*close)(description *self);
} description_methods;

struct description {
  description_kind kind;
  const description_methods *methods;
  int flags;       // As F_GETFL gives them.
  cap_id file;     // If a service has it. The description owns the capability.
  bool is_shared;  // Whether another process may have the File, and change its flags.
  void *state;     // The kind's own, as is `position`.
  off_t position;
  unsigned references;
  unsigned lasting_references;  // Those of descriptors and mappings, and not of syscalls.
  unsigned weak_references;     // These keep only the memory. After the close, the kind is CLOSED.
};

// Takes over the File, even if it fails for want of memory.
description *description_new(description_kind kind, const description_methods *methods, int flags,
                             cap_id file);
description *description_hold(description *held);
void description_drop(description *dropped);
void description_drop_weak(description *dropped);

static inline void description_leave_scope(description **variable) { description_drop(*variable); }

// Declares a reference, null at first, that is dropped at the end of the block.
#define HELD(name) description *name __attribute__((cleanup(description_leave_scope))) = NULL

// Gives the flags, as another process may have left them.
int description_flags(description *self);
long description_set_flags(description *self, int flags);

bool description_allows(const description *self, bool writing);

#endif
