// The parts of the file system service that only its stubs show. Its rules for paths are compared
// with Linux's by the programs in userland/oracle.
#include "check.h"

#define READ_WRITE (OPEN_READ | OPEN_WRITE)
#define MILLISECOND 1000000

static FileError error;

// Checks that a stub which was given `&error` was answered, and how.
#define GIVES(expected, stub) assert((stub) == CAP_OK && error == FileError_##expected)

static cap_id root(void) { return cap_need("files", Directory_ID); }

static cap_id opened(cap_id directory, const char *path, uint8_t flags) {
  cap_id file = 0;
  GIVES(NONE, Directory_open(directory, path, flags, 0644, &error, &file, NULL));
  return file;
}

static uint16_t events_of(cap_id file) {
  uint16_t events = 0;
  CAP_CHECK(File_watch(file, 0, 0, false, &events, NULL));
  return events;
}

static void start_watch(cap_call *call, cap_id file, uint16_t wanted, uint64_t after) {
  File_watch_params_builder params = File_watch_begin(call, file);
  File_watch_params_set_wanted(params, wanted);
  File_watch_params_set_after(params, after);
  File_watch_params_set_wait(params, true);
  cap_submit(call);
  events_of(file);  // The service has seen the watch once it has answered this.
}

static uint64_t take_count(cap_id file) {
  uint64_t count = 0;
  GIVES(NONE, File_read(file, 8, -1, &error, &count, 8, NULL));
  return count;
}

static void a_watch_ends_before_the_call_that_caused_it(void) {
  cap_id reader = 0, writer = 0;
  GIVES(NONE, Directory_pipe(root(), &error, &reader, &writer));
  CAP_CALL(watch, 256, 256);
  start_watch(&watch, reader, EVENT_READABLE, 0);
  assert(watch.operation.pending);
  GIVES(NONE, File_write(writer, "a", 1, -1, false, &error, NULL));
  assert(!watch.operation.pending);
  File_watch_results seen;
  CAP_CHECK(File_watch_await(&watch, &seen));
  assert(File_watch_results_get_events(seen) == (EVENT_READABLE | EVENT_PEER_CAME));

  // After that serial, only more data counts, and not the data that is still there.
  start_watch(&watch, reader, EVENT_READABLE, File_watch_results_get_serial(seen));
  assert(watch.operation.pending);
  GIVES(NONE, File_write(writer, "b", 1, -1, false, &error, NULL));
  assert(!watch.operation.pending);
}

static void a_file_closes_with_a_watch_pending(void) {
  cap_id reader = 0, writer = 0;
  GIVES(NONE, Directory_pipe(root(), &error, &reader, &writer));
  CAP_CALL(watch, 256, 256);
  start_watch(&watch, reader, EVENT_READABLE, 0);
  CAP_CHECK(cap_release(reader));
  GIVES(BROKEN_PIPE, File_write(writer, "a", 1, -1, false, &error, NULL));
  assert(cap_await(&watch) == CAP_DISCONNECTED && events_of(writer) & EVENT_ERROR);
}

static void fill_the_disk(cap_id file) {
  static const char block[16384];
  do {
    CAP_CHECK(File_write(file, block, sizeof block, -1, false, &error, NULL));
  } while (!error);
  assert(error == FileError_NO_SPACE);
}

// With the disk full, the service has only the 128 KiB of one small file for the watches.
static void abandoned_watches_do_not_pile_up(void) {
  cap_id reader = 0, writer = 0, small = opened(root(), "/tmp/small", OPEN_CREATE | OPEN_WRITE);
  GIVES(NONE, Directory_pipe(root(), &error, &reader, &writer));
  GIVES(NONE, File_write(small, "a", 1, 100000, false, &error, NULL));
  fill_the_disk(opened(root(), "/tmp/large", OPEN_CREATE | OPEN_WRITE));
  GIVES(NONE, File_resize(small, 0, &error));
  CAP_CALL(kept, 256, 256);
  start_watch(&kept, reader, EVENT_READABLE, 0);
  for (int i = 0; i < 8000; i++) {
    CAP_CALL(watch, 256, 256);
    start_watch(&watch, reader, EVENT_READABLE, 0);
    assert(watch.operation.pending);
    cap_cancel(&watch);
  }
  GIVES(NONE, File_write(writer, "a", 1, -1, false, &error, NULL));
  assert(cap_await(&kept) == CAP_OK);
}

static void a_named_pipe_tells_of_its_other_end(void) {
  GIVES(NONE, Directory_makeNode(root(), "/tmp/fifo", FileKind_PIPE, 0600, &error));
  cap_id reader = opened(root(), "/tmp/fifo", OPEN_READ);
  assert(events_of(reader) == 0);
  CAP_CALL(watch, 256, 256);
  start_watch(&watch, reader, EVENT_PEER_CAME, 0);
  cap_id writer = opened(root(), "/tmp/fifo", OPEN_WRITE);
  assert(!watch.operation.pending && events_of(writer) == (EVENT_WRITABLE | EVENT_PEER_CAME));
  GIVES(NONE, File_write(writer, "a", 1, -1, false, &error, NULL));
  CAP_CHECK(cap_release(writer));
  assert(events_of(reader) == (EVENT_READABLE | EVENT_HUNG_UP | EVENT_PEER_CAME));
  CAP_CHECK(cap_release(reader));
  assert(events_of(opened(root(), "/tmp/fifo", OPEN_READ)) == 0);
}

static void a_counter_adds_and_takes(void) {
  cap_id counter = 0;
  uint64_t most = UINT64_MAX - 1, count;
  GIVES(NONE, Directory_counter(root(), 2, true, &error, &counter));
  assert(take_count(counter) == 1 && take_count(counter) == 1);
  GIVES(WOULD_BLOCK, File_read(counter, 8, -1, &error, &count, 8, NULL));
  GIVES(NONE, Directory_counter(root(), 0, false, &error, &counter));
  GIVES(INVALID, File_write(counter, &most, 4, -1, false, &error, NULL));
  GIVES(NONE, File_write(counter, &most, 8, -1, false, &error, NULL));
  GIVES(WOULD_BLOCK, File_write(counter, &most, 8, -1, false, &error, NULL));
  assert(events_of(counter) == EVENT_READABLE && take_count(counter) == most);
  GIVES(INVALID, File_setTimer(counter, true, 1, 0, &error, NULL, NULL));
}

static void a_timer_counts_the_periods_that_passed(void) {
  cap_id timer = 0, clock = cap_need("timer", Timer_ID);
  uint64_t before = 0, after = 0, delay = 0, period = 0;
  GIVES(NONE, Directory_timer(root(), &error, &timer));
  CAP_CHECK(Timer_now(clock, &before));
  GIVES(NONE, File_setTimer(timer, true, 50 * MILLISECOND, 10 * MILLISECOND, &error, NULL, NULL));
  CAP_CHECK(File_watch(timer, EVENT_READABLE, 0, true, NULL, NULL));
  CAP_CHECK(Timer_now(clock, &after));
  assert((after - before) / MILLISECOND == 50 && take_count(timer) == 1);
  CAP_CHECK(Timer_sleep(clock, 35 * MILLISECOND));
  assert(take_count(timer) == 3 && events_of(timer) == 0);
  GIVES(NONE, File_setTimer(timer, true, 0, 0, &error, &delay, &period));
  assert(delay / MILLISECOND == 4 && period == 10 * MILLISECOND);
  CAP_CHECK(Timer_sleep(clock, 35 * MILLISECOND));
  assert(events_of(timer) == 0);
}

static void a_hole_takes_no_memory(void) {
  cap_id file = opened(root(), "/tmp", OPEN_UNNAMED | READ_WRITE);
  uint64_t used = 0;
  char text[4];
  GIVES(NONE, File_write(file, "ab", 2, (1L << 40) - 1, false, &error, NULL));
  GIVES(NONE, File_resize(file, 1L << 41, &error));
  GIVES(NONE, File_read(file, 4, (1L << 40) - 2, &error, text, 4, NULL));
  assert(!memcmp(text, "\0ab\0", 4));
  CAP_CHECK(Directory_usage(root(), &used, NULL, NULL));
  assert(used > 0 && used < 1 << 20);
  CAP_CHECK(cap_release(file));
  CAP_CHECK(Directory_usage(root(), &used, NULL, NULL));
  assert(used == 0);
}

static void reopening_gives_no_more_access(void) {
  cap_id both = opened(root(), "/tmp", OPEN_UNNAMED | READ_WRITE), reader = 0;
  uint8_t flags = 0;
  char text[2];
  GIVES(NONE, File_write(both, "a", 1, -1, false, &error, NULL));
  CAP_CHECK(File_setFlags(both, FLAG_APPEND, 0xff, &flags));
  GIVES(NONE, File_write(both, "b", 1, 0, false, &error, NULL));
  GIVES(NONE, File_reopen(both, OPEN_READ, &error, &reader));
  GIVES(NONE, File_read(reader, 2, -1, &error, text, 2, NULL));
  assert(flags == FLAG_APPEND && !memcmp(text, "ab", 2));
  GIVES(DENIED, File_reopen(reader, OPEN_WRITE, &error, NULL));
  GIVES(DENIED, File_reopen(reader, OPEN_READ | OPEN_TRUNCATE, &error, NULL));
}

static void no_link_leads_out_of_a_subdirectory(void) {
  cap_id jail = 0;
  opened(root(), "/secret", OPEN_CREATE);
  GIVES(NONE, Directory_makeDirectory(root(), "/jail", 0755, &error));
  GIVES(NONE, Directory_subdirectory(root(), "/jail", false, &error, &jail));
  GIVES(NONE, Directory_makeLink(jail, "absolute", "/secret", &error));
  GIVES(NONE, Directory_makeLink(jail, "up", "..", &error));
  opened(root(), "/jail/absolute", OPEN_READ);
  opened(root(), "/jail/up/secret", OPEN_READ);
  GIVES(NOT_FOUND, Directory_open(jail, "absolute", 0, 0, &error, NULL, NULL));
  GIVES(NOT_FOUND, Directory_open(jail, "up/up/secret", 0, 0, &error, NULL, NULL));
  GIVES(NOT_FOUND, Directory_addName(jail, "absolute", "mine", true, &error));
}

static void a_packaged_file_gives_a_package_of_itself(void) {
  cap_id package = 0;
  char path[32], text[8];
  GIVES(NOT_OPEN_FOR, File_package(opened(root(), "/etc/motd", 0), &error, NULL, NULL, 0));
  GIVES(NONE,
        File_package(opened(root(), "/etc/motd", OPEN_READ), &error, &package, path, sizeof path));
  assert(!BootPackage_readFile(package, path, 0, 7, text, 7, NULL, NULL));
  assert(!memcmp(text, "welcome", 7));
  assert(BootPackage_readFile(package, "/bin/fs", 0, 7, text, 7, NULL, NULL) != CAP_OK);
  GIVES(NOT_PERMITTED, Directory_addName(root(), "/etc/motd", "/tmp/motd", false, &error));
  cap_id written = opened(root(), "/tmp/new", OPEN_CREATE | OPEN_READ);
  GIVES(INVALID, File_package(written, &error, NULL, NULL, 0));
}

int main(int argc, char **argv) {
  assert(argc == 2);
  RUN_CASE(a_watch_ends_before_the_call_that_caused_it)
  RUN_CASE(a_file_closes_with_a_watch_pending)
  RUN_CASE(abandoned_watches_do_not_pile_up)
  RUN_CASE(a_named_pipe_tells_of_its_other_end)
  RUN_CASE(a_counter_adds_and_takes)
  RUN_CASE(a_timer_counts_the_periods_that_passed)
  RUN_CASE(a_hole_takes_no_memory)
  RUN_CASE(reopening_gives_no_more_access)
  RUN_CASE(no_link_leads_out_of_a_subdirectory)
  RUN_CASE(a_packaged_file_gives_a_package_of_itself)
  return 2;
}
