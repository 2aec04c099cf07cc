// Gathers the files that a run saves. Init starts it when all else has ended.
//
// Its arguments come in threes: the name of a Directory capability, a path in it, and a word for
// the host. It copies each file or folder into an archive in its own memory, which capvm reads as
// it exits. So no capability leads to the host, and nothing is saved that a client could not read.
// The layout here must match that in SaveArchive.java.
#include <capvm/capvm.h>

#include "files.capnp.h"

#define ARCHIVE ((char *)0x1000000000)
#define GROWTH (1 << 20)
#define LISTED_ENTRY_BYTES (MAX_FILE_NAME_BYTES + 64)

enum { REGULAR, FOLDER, LINK, FAILURE };

// The path and the data follow, and then padding to 8 bytes. A record with no path starts a new
// tree, and any other path continues that of the tree. The data of a failure is its cause.
typedef struct {
  uint16_t kind, mode;
  uint32_t path_bytes;
  uint64_t data_bytes;
} record;

// The archive starts with its own size.
static uint64_t *const used = (uint64_t *)ARCHIVE;
static uint64_t mapped;

static cap_id directory;
static char path[2 * (MAX_PATH_BYTES + 1)];
static size_t top_length;

static void make_room(uint64_t size) {
  if (size <= mapped) return;
  uint64_t more = (size - mapped + GROWTH - 1) / GROWTH * GROWTH;
  if (VirtualMemory_map(cap_need("memory", VirtualMemory_ID), (uint64_t)(ARCHIVE + mapped), more,
                        PERMIT_READ | PERMIT_WRITE, NULL)) {
    cap_die("no memory is left for a copy of %s", path);
  }
  mapped += more;
}

static char *data_of(record *entry) { return (char *)(entry + 1) + entry->path_bytes; }

static uint64_t size_of(const record *entry) {
  return (sizeof *entry + entry->path_bytes + entry->data_bytes + 7) / 8 * 8;
}

static FileError read_whole(record *entry, uint64_t size) {
  FileError error = FileError_INVALID;
  cap_id file = 0;
  CAP_CHECK(Directory_open(directory, path, OPEN_READ, 0, &error, &file, NULL));
  for (size_t got = 1; !error && got > 0 && entry->data_bytes < size; entry->data_bytes += got) {
    uint32_t wanted = size - entry->data_bytes < MAX_FILE_DATA_BYTES
                          ? (uint32_t)(size - entry->data_bytes)
                          : MAX_FILE_DATA_BYTES;
    CAP_CHECK(
        File_read(file, wanted, -1, &error, data_of(entry) + entry->data_bytes, wanted, &got));
  }
  if (file) CAP_CHECK(cap_release(file));
  return error;
}

static record *begin(uint16_t kind, uint16_t mode, uint64_t most_data) {
  size_t length = strlen(path + top_length);
  make_room(*used + sizeof(record) + length + (most_data >> 40 ? 1ul << 40 : most_data) + 64);
  record *entry = (record *)(ARCHIVE + *used);
  *entry = (record){kind, mode, (uint32_t)length, 0};
  memcpy(entry + 1, path + top_length, length);
  return entry;
}

static void add_failure(const char *cause) {
  record *entry = begin(FAILURE, 0, strlen(cause));
  memcpy(data_of(entry), cause, entry->data_bytes = strlen(cause));
  *used += size_of(entry);
}

static const char *cause_of(FileError error) {
  return error == FileError_NOT_FOUND ? "it does not exist"
         : error == FileError_DENIED  ? "its mode forbids reading it"
                                      : FileError_name(error);
}

// The top of a tree is followed if it is a link, and nothing below it is.
static void add(void) {
  CAP_CALL(call, sizeof path + 64, 256);
  if (path[top_length]) {
    Directory_linkStatus_params_set_path(Directory_linkStatus_begin(&call, directory), path);
  } else {
    Directory_status_params_set_path(Directory_status_begin(&call, directory), path);
  }
  Directory_status_results results;  // The results of both have the same form.
  CAP_CHECK(Directory_status_await(&call, &results));
  FileError error = Directory_status_results_get_error(results);
  FileStatus status = Directory_status_results_get_status(results);
  FileKind kind = FileStatus_get_kind(status);
  if (error) {
    add_failure(cause_of(error));
    return;
  }
  record *entry;
  if (kind == FileKind_REGULAR) {
    entry = begin(REGULAR, FileStatus_get_mode(status), FileStatus_get_size(status));
    error = read_whole(entry, FileStatus_get_size(status));
  } else if (kind == FileKind_DIRECTORY) {
    entry = begin(FOLDER, FileStatus_get_mode(status), 0);
  } else if (kind == FileKind_LINK) {
    entry = begin(LINK, 0, MAX_PATH_BYTES + 1);
    CAP_CHECK(Directory_readLink(directory, path, &error, data_of(entry), MAX_PATH_BYTES + 1));
    entry->data_bytes = strlen(data_of(entry));
  } else {
    add_failure("it is a pipe, socket or device");
    return;
  }
  if (error) {
    add_failure(cause_of(error));
  } else {
    *used += size_of(entry);
  }
}

// Adds the next few entries of the folder at `path`. Says whether there were any.
static bool add_some_entries(cap_id folder) {
  CAP_CALL(call, 0, MAX_LISTED_ENTRIES * LISTED_ENTRY_BYTES);
  File_list_begin(&call, folder);
  File_list_results results;
  CAP_CHECK(File_list_await(&call, &results));
  File_Entry_list entries = File_list_results_get_entries(results);
  size_t length = strlen(path);
  for (uint32_t i = 0; i < entries.count; i++) {
    File_Entry entry = File_Entry_list_at(entries, i);
    const char *name = File_Entry_get_name(entry);
    if (strcmp(name, ".") && strcmp(name, "..")) {
      cap_snprintf(path + length, sizeof path - length, "/%s", name);
      add();
      path[length] = '\0';
    }
    if (i + 1 == entries.count) {
      CAP_CHECK(File_seek(folder, File_Entry_get_next(entry), File_Origin_START, NULL, NULL));
    }
  }
  return entries.count > 0;
}

// The archive is also the queue of the folders that are still to be listed.
static void add_tree(const char *top) {
  top_length = (size_t)cap_snprintf(path, MAX_PATH_BYTES + 1, "%s", top);
  uint64_t next = *used;
  for (add(); next < *used; next += size_of((record *)(ARCHIVE + next))) {
    record *entry = (record *)(ARCHIVE + next);
    if (entry->kind != FOLDER) continue;
    memcpy(path + top_length, entry + 1, entry->path_bytes);
    path[top_length + entry->path_bytes] = '\0';
    FileError error = FileError_INVALID;
    cap_id folder = 0;
    CAP_CHECK(
        Directory_open(directory, path, OPEN_READ | OPEN_DIRECTORY, 0, &error, &folder, NULL));
    if (error) {
      strcpy(path + strlen(path), "/*");
      add_failure(cause_of(error));
      continue;
    }
    while (add_some_entries(folder)) continue;
    CAP_CHECK(cap_release(folder));
  }
}

int main(int argc, char **argv) {
  make_room(sizeof *used);
  *used = sizeof *used;
  for (int i = 1; i + 2 < argc; i += 3) {
    if (strlen(argv[i + 1]) > MAX_PATH_BYTES) cap_die("a path is too long");
    directory = cap_need(argv[i], Directory_ID);
    add_tree(argv[i + 1]);
  }
  return 0;
}
