// Reading and writing, in pieces that fit a message.
#include <dirent.h>
#include <stdio.h>

#include "layer.h"

// Room in a message for all but its data.
#define OVERHEAD_BYTES 128
#define ENTRY_BYTES (MAX_FILE_NAME_BYTES + 1 + 32)

// A program's buffers, and how far a syscall has come through them.
typedef struct {
  const struct iovec *parts;
  size_t total;
  size_t done;
} transfer;

static long transfer_open(transfer *self, const struct iovec *parts, int count) {
  if (count < 0 || count > IOV_MAX) return -EINVAL;
  if (count) TRY(check_pointer(parts));
  *self = (transfer){.parts = parts};
  for (int i = 0; i < count; i++) {
    if (parts[i].iov_len > SSIZE_MAX - self->total) return -EINVAL;
    if (parts[i].iov_len) TRY(check_pointer(parts[i].iov_base));
    self->total += parts[i].iov_len;
  }
  return 0;
}

static size_t next_size(const transfer *self) {
  return MIN(self->total - self->done, MAX_FILE_DATA_BYTES);
}

// Copies the next bytes into the program's buffers from `in`, or out of them to `out`.
static void copy(const transfer *self, const uint8_t *in, uint8_t *out, size_t size) {
  size_t skip = self->done, copied = 0;
  for (const struct iovec *part = self->parts; copied < size; part++) {
    size_t start = MIN(skip, part->iov_len);
    size_t length = MIN(part->iov_len - start, size - copied);
    uint8_t *program = (uint8_t *)part->iov_base + start;
    cap_copy_bytes(in ? program : out + copied, in ? in + copied : program, length);
    skip -= start;
    copied += length;
  }
}

static long read_piece(descriptor source, const transfer *self, off_t at) {
  size_t size = next_size(self);
  CAP_CALL(call, 0, size + OVERHEAD_BYTES);
  cap_data data;
  if (source.kind == INPUT) {
    Console_read_params_set_maxBytes(Console_read_begin(&call, caps.console), size);
    Console_read_results results;
    TRY(errno_of(Console_read_await(&call, &results)));
    data = Console_read_results_get_data(results);
  } else if (source.kind == RANDOM) {
    Entropy_read_params_set_size(Entropy_read_begin(&call, caps.entropy), size);
    Entropy_read_results results;
    TRY(errno_of(Entropy_read_await(&call, &results)));
    data = Entropy_read_results_get_data(results);
  } else {
    File_read_params_builder params = File_read_begin(&call, source.file);
    File_read_params_set_maxBytes(params, size);
    File_read_params_set_at(params, at);
    File_read_results results;
    cap_status status = File_read_await(&call, &results);
    TRY(file_errno_of(status, &(FileError){File_read_results_get_error(results)}));
    data = File_read_results_get_data(results);
  }
  if (data.size > size) return -EIO;
  copy(self, data.bytes, NULL, data.size);
  return (long)data.size;
}

static long write_piece(descriptor target, const transfer *self, off_t at) {
  size_t size = next_size(self);
  if (target.kind == RANDOM) return (long)size;
  CAP_CALL(call, size + OVERHEAD_BYTES, 0);
  if (!target.file) {
    Console_write_params_builder params = Console_write_begin(&call, caps.console);
    if (target.kind == ERROR) Console_write_params_set_stream(params, Console_Stream_ERROR);
    copy(self, NULL, Console_write_params_init_data(params, size), size);
    TRY(errno_of(cap_await(&call)));
    return (long)size;
  }
  File_write_params_builder params = File_write_begin(&call, target.file);
  File_write_params_set_at(params, at);
  File_write_params_set_append(params, target.flags & O_APPEND);
  copy(self, NULL, File_write_params_init_data(params, size), size);
  File_write_results results;
  cap_status status = File_write_await(&call, &results);
  TRY(file_errno_of(status, &(FileError){File_write_results_get_error(results)}));
  return (long)MIN(File_write_results_get_written(results), size);
}

// A plain call is cheaper, and will do where no other thread can send a signal.
static long await_pipe(cap_id file) {
  if (is_only_thread()) return errno_of(File_wait(file));
  watch_begin();
  watch_add(file, File_ID, FILE_WAIT_METHOD);
  return watch_wait(CAP_FOREVER);
}

static long run(descriptor target, transfer *self, off_t at, bool writing) {
  if ((target.flags & O_ACCMODE) == (writing ? O_RDONLY : O_WRONLY)) return -EBADF;
  if (at != AT_POSITION && target.kind != STORED && target.kind != RANDOM) return -ESPIPE;
  while (self->done < self->total) {
    size_t wanted = next_size(self);
    off_t offset = at == AT_POSITION ? at : at + (off_t)self->done;
    long size = writing ? write_piece(target, self, offset) : read_piece(target, self, offset);
    if (size == -EAGAIN && !(target.flags & O_NONBLOCK)) {
      if (!(size = await_pipe(target.file))) continue;
    }
    if (size == -EPIPE) sys_tkill(this_thread()->id, SIGPIPE);
    if (size <= 0) return self->done ? (long)self->done : size;
    self->done += (size_t)size;
    // A stream gives what it has, and a file is short only at its end.
    if (!writing && (target.kind == INPUT || target.kind == PIPE || (size_t)size < wanted)) break;
  }
  return (long)self->done;
}

// Unlike glibc, musl does not write out a prompt before it reads, and a person may be waiting.
// This is the one place where the layer calls into musl, whose syscalls then need a stack below
// ours.
static void show_prompt(void) {
  enum { FFLUSH_STACK_BYTES = 8192 };
  thread *self = this_thread();
  if (!is_only_thread() || descriptors[STDOUT_FILENO].kind != OUTPUT) return;
  void *stack_top = self->stack_top;
  signal_set blocked = self->blocked;
  self->stack_top = (void *)(((uintptr_t)&self - FFLUSH_STACK_BYTES) & -16);
  self->blocked = ~(signal_set)0;
  fflush(stdout);
  self->blocked = blocked;
  self->stack_top = stack_top;
}

static long run_on(int fd, const struct iovec *parts, int count, off_t at, bool writing) {
  descriptor target;
  transfer self;
  TRY(descriptor_get(fd, &target));
  TRY(transfer_open(&self, parts, count));
  if (target.kind == INPUT && !writing) show_prompt();
  return run(target, &self, at, writing);
}

long sys_readv(int fd, const struct iovec *parts, int count, off_t at) {
  return run_on(fd, parts, count, at, false);
}

long sys_writev(int fd, const struct iovec *parts, int count, off_t at) {
  return run_on(fd, parts, count, at, true);
}

static long read_from(descriptor source, void *to, size_t size, off_t at) {
  const struct iovec buffer = {to, size};
  transfer self;
  TRY(transfer_open(&self, &buffer, 1));
  return run(source, &self, at, false);
}

long read_file(cap_id file, void *to, size_t size, off_t at) {
  return read_from((descriptor){.kind = STORED, .file = file}, to, size, at);
}

long sys_getrandom(void *to, size_t size, unsigned flags) {
  enum { KNOWN_FLAGS = 7 };
  if (flags & ~KNOWN_FLAGS) return -EINVAL;
  return read_from((descriptor){.kind = RANDOM}, to, size, AT_POSITION);
}

long sys_lseek(int fd, off_t offset, int whence) {
  descriptor target;
  TRY(descriptor_get(fd, &target));
  if (whence < SEEK_SET || whence > SEEK_END) return -EINVAL;
  if (target.kind != STORED) return target.kind == RANDOM ? 0 : -ESPIPE;
  FileError error;
  int64_t position = 0;
  TRY(file_errno_of(File_seek(target.file, offset, (File_Origin)whence, &error, &position),
                    &error));
  return position;
}

long sys_getdents64(int fd, uint8_t *to, size_t size) {
  descriptor directory;
  TRY(descriptor_get(fd, &directory));
  if (directory.kind != STORED) return -ENOTDIR;
  CAP_CALL(call, 0, MAX_LISTED_ENTRIES * ENTRY_BYTES + OVERHEAD_BYTES);
  File_list_begin(&call, directory.file);
  File_list_results results;
  cap_status status = File_list_await(&call, &results);
  TRY(file_errno_of(status, &(FileError){File_list_results_get_error(results)}));

  File_Entry_list entries = File_list_results_get_entries(results);
  size_t used = 0;
  off_t next = 0;
  for (uint32_t i = 0; i < entries.count; i++) {
    File_Entry entry = File_Entry_list_at(entries, i);
    const char *name = File_Entry_get_name(entry);
    size_t name_size = strlen(name) + 1;
    size_t length = roundup(offsetof(struct dirent, d_name) + name_size, 8);
    if (name_size > NAME_MAX + 1) return -EIO;
    if (length > size - used) break;
    FileKind kind = File_Entry_get_kind(entry);
    struct dirent *record = (struct dirent *)(to + used);
    record->d_ino = File_Entry_get_id(entry);
    record->d_off = next = File_Entry_get_next(entry);
    record->d_reclen = (unsigned short)length;
    record->d_type = kind == FileKind_DIRECTORY ? DT_DIR
                     : kind == FileKind_DEVICE  ? DT_CHR
                                                : DT_REG;
    memcpy(record->d_name, name, name_size);
    used += length;
  }
  if (!used) return entries.count ? -EINVAL : 0;
  TRY(sys_lseek(fd, next, SEEK_SET));
  return (long)used;
}

long sys_fsync(int fd) {
  descriptor target;
  TRY(descriptor_get(fd, &target));
  return target.kind == STORED ? 0 : -EINVAL;
}
