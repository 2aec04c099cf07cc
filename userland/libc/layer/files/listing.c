#include "files/listing.h"

#include <dirent.h>
#include <unistd.h>

#include "base/user.h"
#include "files/buffered.h"
#include "files/descriptors.h"
#include "files/served.h"

#define ENTRY_BYTES (MAX_FILE_NAME_BYTES + 1 + 32)

static struct dirent record_of(const char *name, uint8_t type, uint64_t id) {
  struct dirent record = {.d_ino = id, .d_type = type};
  size_t length = strnlen(name, NAME_MAX);
  memcpy(record.d_name, name, length);
  record.d_reclen = (unsigned short)roundup(offsetof(struct dirent, d_name) + length + 1, 8);
  return record;
}

void generate_entry(description *directory, const char *name, uint8_t type) {
  const content *listing = directory->state;
  struct dirent record = record_of(name, type, listing->size + 1);
  record.d_off = (off_t)(listing->size + record.d_reclen);
  generate_bytes(directory, &record, record.d_reclen);
}

static long list_generated(description *directory, uint8_t *to, size_t size) {
  const content *listing = directory->state;
  size_t used = 0;
  for (uint64_t at = 0; at < listing->size;) {
    const struct dirent *record = (const struct dirent *)(listing->bytes + at);
    at += record->d_reclen;
    if (record->d_off <= directory->position) continue;
    if (record->d_reclen > size - used) return used ? (long)used : -EINVAL;
    TRY(copy_user(to + used, record, record->d_reclen));
    used += record->d_reclen;
    directory->position = record->d_off;
  }
  return (long)used;
}

static long list_served(description *directory, uint8_t *to, size_t size) {
  static const uint8_t types[] = {
      [FileKind_REGULAR] = DT_REG, [FileKind_DIRECTORY] = DT_DIR, [FileKind_PIPE] = DT_FIFO,
      [FileKind_DEVICE] = DT_CHR,  [FileKind_LINK] = DT_LNK,      [FileKind_SOCKET] = DT_SOCK};
  CAP_CALL(call, 0, MAX_LISTED_ENTRIES * ENTRY_BYTES + MESSAGE_OVERHEAD_BYTES);
  File_list_begin(&call, directory->file);
  File_list_results results;
  cap_status status = File_list_await(&call, &results);
  TRY(file_errno_of(status, &(FileError){File_list_results_get_error(results)}));

  File_Entry_list entries = File_list_results_get_entries(results);
  size_t used = 0;
  off_t next = 0;
  for (uint32_t i = 0; i < entries.count; i++) {
    File_Entry entry = File_Entry_list_at(entries, i);
    FileKind kind = File_Entry_get_kind(entry);
    struct dirent record =
        record_of(File_Entry_get_name(entry), kind < sizeof types ? types[kind] : DT_UNKNOWN,
                  File_Entry_get_id(entry));
    if (record.d_reclen > size - used) break;
    record.d_off = next = File_Entry_get_next(entry);
    TRY(copy_user(to + used, &record, record.d_reclen));
    used += record.d_reclen;
  }
  if (!used) return entries.count ? -EINVAL : 0;
  TRY(directory->methods->seek(directory, next, SEEK_SET));
  return (long)used;
}

long sys_getdents64(int fd, uint8_t *to, size_t size) {
  HELD(directory);
  TRY(descriptor_get(fd, &directory));
  if (directory->kind == STORED) return list_served(directory, to, size);
  bool is_generated = directory->kind == GENERATED && ((content *)directory->state)->is_directory;
  return is_generated ? list_generated(directory, to, size) : -ENOTDIR;
}
