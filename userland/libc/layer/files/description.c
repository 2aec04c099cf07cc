#include "files/description.h"

#include "base/heap.h"
#include "base/lock.h"

#define SHARED_FLAGS (O_APPEND | O_NONBLOCK)

description *description_new(description_kind kind, const description_methods *methods, int flags,
                             cap_id file) {
  description *self = HEAP_NEW(description);
  if (!self && file) cap_release(file);
  if (!self) return NULL;
  *self = (description){.kind = kind, .methods = methods, .file = file, .references = 1};
  self->flags = flags & ~(O_CLOEXEC | SHARED_FLAGS);
  description_set_flags(self, flags);
  return self;
}

description *description_hold(description *held) {
  __atomic_add_fetch(&held->references, 1, __ATOMIC_RELAXED);
  return held;
}

void description_drop(description *dropped) {
  if (!dropped || __atomic_sub_fetch(&dropped->references, 1, __ATOMIC_ACQ_REL)) return;
  LOCKED;
  dropped->weak_references++;
  dropped->kind = CLOSED;
  if (dropped->methods->close) dropped->methods->close(dropped);
  if (dropped->file) cap_release(dropped->file);
  description_drop_weak(dropped);
}

void description_drop_weak(description *dropped) {
  LOCKED;
  if (!--dropped->weak_references && dropped->kind == CLOSED) HEAP_FREE(dropped);
}

static uint8_t served_flags_of(int flags) {
  return (flags & O_APPEND ? FLAG_APPEND : 0) | (flags & O_NONBLOCK ? FLAG_NON_BLOCKING : 0);
}

int description_flags(description *self) {
  uint8_t flags;
  // A server of release 0.1 keeps none, and then each process has its own.
  if (self->file && self->is_shared && File_setFlags(self->file, 0, 0, &flags) == CAP_OK) {
    self->flags = (self->flags & ~SHARED_FLAGS) | (flags & FLAG_APPEND ? O_APPEND : 0) |
                  (flags & FLAG_NON_BLOCKING ? O_NONBLOCK : 0);
  }
  return self->flags;
}

long description_set_flags(description *self, int flags) {
  if (flags & O_ASYNC) return refuse(EINVAL, "there is no signal-driven I/O");
  if (self->file && (self->is_shared || (flags ^ self->flags) & SHARED_FLAGS)) {
    File_setFlags(self->file, served_flags_of(SHARED_FLAGS), served_flags_of(flags), NULL);
  }
  enum { CHANGEABLE = SHARED_FLAGS | O_DIRECT | O_NOATIME };
  self->flags = (self->flags & ~CHANGEABLE) | (flags & CHANGEABLE);
  return 0;
}

bool description_allows(const description *self, bool writing) {
  int access = self->flags & ACCESS_MODE;
  return !(self->flags & O_PATH) && (access == O_RDWR || access == (writing ? O_WRONLY : O_RDONLY));
}
