// The file system service, through its stubs: confinement, and clients that misbehave.
#include <signal.h>

#include "check.h"

static cap_id root(void) { return cap_need("files", Directory_ID); }

static FileError try_open(cap_id directory, const char *path, uint8_t flags, cap_id *file) {
  FileError error = FileError_NONE;
  CAP_CHECK(Directory_open(directory, path, flags, 0644, &error, file, NULL));
  return error;
}

static cap_id subdirectory(cap_id directory, const char *path, bool read_only) {
  FileError error = FileError_NONE;
  cap_id result = 0;
  CAP_CHECK(Directory_subdirectory(directory, path, read_only, &error, &result));
  assert(!error);
  return result;
}

static void still_works(void) {
  char text[3] = "";
  int fd = open("/tmp/proof", O_RDWR | O_CREAT, 0644), ends[2];
  assert(write(fd, "ok", 2) == 2 && pread(fd, text, 2, 0) == 2 && !strcmp(text, "ok"));
  assert(!close(fd) && !pipe(ends) && !close(ends[0]) && !close(ends[1]));
}

static void a_subdirectory_confines(void) {
  assert(!mkdir("/jail", 0755) && !mkdir("/jail/cell", 0755) && creat("/secret", 0644) >= 0);
  cap_id jail = subdirectory(root(), "/jail", false), cell = 0;
  const char *ways_out[] = {"../secret", "/secret", "cell/../../secret", "//../.././secret"};
  for (int i = 0; i < 4; i++) assert(try_open(jail, ways_out[i], 0, NULL) == FileError_NOT_FOUND);
  assert(try_open(subdirectory(jail, "..", false), "secret", 0, NULL) == FileError_NOT_FOUND);
  assert(!try_open(jail, "../made", OPEN_CREATE, NULL) && !access("/jail/made", F_OK));

  FileError error;
  char path[64];
  assert(!try_open(jail, "cell", OPEN_READ, &cell));
  CAP_CHECK(File_locate(cell, &error, path, sizeof path, NULL, 0));
  assert(!error && !strcmp(path, "/cell"));
  assert(!rename("/jail/cell", "/tmp/cell"));
  CAP_CHECK(File_locate(cell, &error, path, sizeof path, NULL, 0));
  assert(error == FileError_NOT_FOUND);

  assert(!unlink("/jail/made") && !rmdir("/jail"));
  assert(try_open(jail, "made", OPEN_CREATE, NULL) == FileError_NOT_FOUND);
}

static void read_only_cannot_be_widened(void) {
  assert(write(creat("/tmp/kept", 0644), "data", 4) == 4);
  cap_id view = subdirectory(subdirectory(root(), "/", true), "tmp", false), file = 0;
  assert(try_open(view, "kept", OPEN_WRITE, NULL) == FileError_READ_ONLY);
  assert(try_open(view, "kept", OPEN_TRUNCATE, NULL) == FileError_READ_ONLY);
  assert(!try_open(view, "kept", OPEN_READ, &file));
  FileError error;
  assert(!File_write(file, "x", 1, 0, false, &error, NULL) && error == FileError_NOT_OPEN_FOR);
  assert(!File_resize(file, 0, &error) && error == FileError_INVALID);
  assert(!File_setMode(file, 0, &error) && error == FileError_READ_ONLY);
  assert(!File_setModified(file, 0, &error) && error == FileError_READ_ONLY);
  assert(!Directory_remove(view, "kept", false, &error) && error == FileError_READ_ONLY);
  assert(!Directory_rename(view, "kept", "moved", &error) && error == FileError_READ_ONLY);
  cap_id memory = 0;
  bool writable = true;
  assert(!File_share(file, 0, 1 << 20, &error, &memory, NULL, NULL) && !error);
  uint64_t size = 0;
  assert(!MemoryObject_describe(memory, &size, &writable) && size == 4096 && !writable);
  struct stat status;
  assert(!stat("/tmp/kept", &status) && status.st_size == 4);
}

static void a_full_disk_recovers(void) {
  static char block[50000];
  int fd = creat("/tmp/large", 0644);
  FAILS(pwrite(fd, block, 1, INT64_MAX - 1), EFBIG);
  FAILS(ftruncate(fd, INT64_MAX), EFBIG);
  off_t total = 0;
  for (ssize_t size; (size = write(fd, block, sizeof block)) > 0;) total += size;
  assert(errno == ENOSPC && total > 1 << 20 && lseek(fd, 0, SEEK_END) == total);
  assert(!close(fd) && !unlink("/tmp/large"));
  still_works();
}

static void a_hoarder_gives_all_back_by_dying(void) {
  for (uint8_t flags = OPEN_READ; flags <= OPEN_WRITE; flags++) {
    if (fork() == 0) {
      int count = 0;
      cap_id file;
      FileError error;
      while (!(error = try_open(root(), "/dev/null", flags, &file))) count++;
      assert(error == FileError_TOO_MANY_OPEN && count > 50);
      assert(try_open(root(), "/tmp/never", OPEN_CREATE | OPEN_WRITE, &file));
      FAILS(access("/tmp/never", F_OK), ENOENT);
      raise(SIGKILL);
    }
    int status;
    assert(wait(&status) > 0 && WTERMSIG(status) == SIGKILL);
    usleep(100000);
    still_works();
  }
}

static void a_dead_reader_takes_no_data(void) {
  int ends[2];
  char byte;
  assert(!pipe(ends));
  pid_t pid = fork();
  if (pid == 0) exit((int)read(ends[0], &byte, 1));
  usleep(100000);
  assert(!kill(pid, SIGKILL) && write(ends[1], "x", 1) == 1 && read(ends[0], &byte, 1) == 1);
}

// Sends every method messages that are well framed, with random values and some random pointers.
static void random_requests_are_survived(void) {
  enum { HELD = 12, FILE_METHODS = 21, DIRECTORY_METHODS = 19, WAIT = 10, WATCH = 13 };
  static const char *const paths[] = {"a", "b", "a/b", "a/b/c", "..", "/", "a/..", "tmp", "b/", ""};
  static const uint64_t numbers[] = {0, 1, 2, 7, 0x1ff0007, 8192, INT64_MAX, 1ul << 63, -1ul};
  cap_received held[HELD] = {{root(), Directory_ID}};
  unsigned answered = 0, refused = 0;
  srand(1);
  for (int round = 0; round < 6000; round++) {
    cap_received target = held[rand() % 3 ? rand() % HELD : 0];
    bool is_file = target.interface_id == File_ID;
    uint16_t method = rand() % (is_file ? FILE_METHODS : DIRECTORY_METHODS);
    if (!target.id || (is_file && (method == WAIT || method == WATCH))) continue;
    CAP_CALL(call, 512, rand() % 2 ? 256 : 70000);
    cap_struct_builder params =
        cap_init_struct(cap_call_begin(&call, target.id, target.interface_id, method), 3, 2);
    for (int i = 0; i < 3; i++) cap_set_scalar(&params, 8 * i, 8, numbers[rand() % 9]);
    for (int i = 0; i < 2; i++) {
      cap_slot slot = cap_field_slot(&params, i);
      cap_write_text(slot, paths[rand() % 10]);
      if (rand() % 20 == 0) *slot.word = (uint64_t)rand() << 32 | rand();
    }
    cap_status status = cap_await(&call);
    assert(status != CAP_DISCONNECTED);
    *(status == CAP_OK ? &answered : &refused) += 1;
    for (unsigned i = 0; i < call.reply.cap_count; i++) {
      cap_received *slot = &held[1 + rand() % (HELD - 1)];
      if (slot->id) CAP_CHECK(cap_release(slot->id));
      *slot = call.reply.caps[i];
      call.reply.taken |= 1u << i;
    }
  }
  assert(answered > 2000 && refused > 200);
  still_works();
}

int main(int argc, char **argv) {
  assert(argc == 2);
  RUN_CASE(a_subdirectory_confines)
  RUN_CASE(read_only_cannot_be_widened)
  RUN_CASE(a_full_disk_recovers)
  RUN_CASE(a_hoarder_gives_all_back_by_dying)
  RUN_CASE(a_dead_reader_takes_no_data)
  RUN_CASE(random_requests_are_survived)
  return 2;
}
