#include "files/splice.h"

#include "base/heap.h"
#include "base/user.h"
#include "files/descriptors.h"
#include "files/io.h"
#include "files/status.h"
#include "waiting/watches.h"

#define KNOWN_FLAGS (SPLICE_F_MOVE | SPLICE_F_NONBLOCK | SPLICE_F_MORE | SPLICE_F_GIFT)

// One of the two descriptors. `at` may be AT_POSITION.
typedef struct {
  description *open;
  off_t at;
} side;

static long await_pipe(description *pipe, uint16_t wanted, unsigned flags) {
  collect_completions();
  while (!served_events(pipe->file, wanted, &(uint64_t){0}, false)) {
    TRY(flags & SPLICE_F_NONBLOCK ? -EAGAIN : await_events(pipe, wanted, NO_DEADLINE));
  }
  return 0;
}

// Waits until a pipe has room, and gives how much.
static long room_in(description *pipe, unsigned flags) {
  TRY(await_pipe(pipe, EVENT_WRITABLE, flags));
  FileError error;
  uint32_t capacity = 0;
  struct stat status;
  TRY(file_errno_of(File_setCapacity(pipe->file, 0, &error, &capacity), &error));
  TRY(description_status(pipe, &status));
  return MAX(capacity - status.st_size, 1);
}

static long peek(description *pipe, uint8_t *to, size_t size, unsigned flags) {
  long result;
  size_t got = 0;
  do {
    TRY(await_pipe(pipe, EVENT_READABLE, flags));
    FileError error;
    result = file_errno_of(File_peek(pipe->file, size, &error, to, size, &got), &error);
  } while (result == -EAGAIN);
  return result ? result : (long)got;
}

// No data is lost if the target takes less than was offered. A pipe gives its data up only
// afterwards, and anything else is read only as far as the target, a pipe, has room.
static long move_piece(side from, side to, size_t size, unsigned flags, bool takes,
                       uint8_t *piece) {
  if (to.open->kind == PIPE) {
    long room = room_in(to.open, flags);
    TRY(room);
    size = MIN(size, (size_t)room);
  }
  bool peeks = from.open->kind == PIPE;
  long got = peeks ? peek(from.open, piece, size, flags) : read_at(from.open, piece, size, from.at);
  if (got <= 0) return got == -EISDIR ? -EINVAL : got;
  transfer buffers;
  TRY(transfer_open_one(&buffers, piece, (size_t)got));
  long put = move_bytes(to.open, &buffers, to.at, true);
  if (put > 0 && peeks && takes) TRY(read_at(from.open, piece, (size_t)put, AT_POSITION));
  return put;
}

static long move(side from, side to, size_t size, unsigned flags, bool takes) {
  struct stat source, target;
  TRY(description_status(from.open, &source));
  TRY(description_status(to.open, &target));
  if (from.open->kind == to.open->kind && source.st_ino == target.st_ino) return -EINVAL;
  uint8_t *piece = heap_take(MAX_FILE_DATA_BYTES);
  if (!piece) return -ENOMEM;
  long done = move_piece(from, to, MIN(size, MAX_FILE_DATA_BYTES), flags, takes, piece);
  heap_give(piece, MAX_FILE_DATA_BYTES);
  return done;
}

static long get_both(int from, int to, unsigned flags, description **source, description **target) {
  if (flags & ~KNOWN_FLAGS) return -EINVAL;
  TRY(descriptor_get(from, source));
  TRY(descriptor_get(to, target));
  return description_allows(*source, false) && description_allows(*target, true) ? 0 : -EBADF;
}

static long get_offset(side *self, const off_t *offset) {
  if (!offset) return 0;
  if (self->open->kind == PIPE) return -ESPIPE;
  TRY(GET_USER(&self->at, offset));
  return self->at < 0 || !self->open->methods->seek ? -EINVAL : 0;
}

// The console's streams pass for pipes, but cannot be looked into.
static long refuse_without_pipe(const description *source, const description *target) {
  bool has_console = source->kind <= ERROR || target->kind <= ERROR;
  return has_console ? refuse(EINVAL, "the console is not a real pipe") : -EINVAL;
}

long sys_splice(int from, off_t *from_offset, int to, off_t *to_offset, size_t size,
                unsigned flags) {
  if (!size) return 0;
  HELD(source);
  HELD(target);
  TRY(get_both(from, to, flags, &source, &target));
  side in = {source, AT_POSITION}, out = {target, AT_POSITION};
  TRY(get_offset(&in, from_offset));
  TRY(get_offset(&out, to_offset));
  if (source->kind != PIPE && target->kind != PIPE) return refuse_without_pipe(source, target);
  if (target->kind == STORED && description_flags(target) & O_APPEND) return -EINVAL;
  long done = move(in, out, size, flags, true);
  TRY(done);
  TRY(PUT_USER_IF_WANTED(from_offset, &(off_t){in.at + done}));
  TRY(PUT_USER_IF_WANTED(to_offset, &(off_t){out.at + done}));
  return done;
}

long sys_tee(int from, int to, size_t size, unsigned flags) {
  if (!size) return 0;
  HELD(source);
  HELD(target);
  TRY(get_both(from, to, flags, &source, &target));
  if (source->kind != PIPE || target->kind != PIPE) return refuse_without_pipe(source, target);
  return move((side){source, AT_POSITION}, (side){target, AT_POSITION}, size, flags, false);
}
