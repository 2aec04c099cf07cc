// What ../guest/operations.c is compared with. It runs on the host, under qemu-user, and as the
// init of an emulated Linux.
#include <sched.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver.h"
#include "payload.h"

static const char *nothing_path;
static volatile uint8_t *touched;
static uint64_t touched_pages;

static uint64_t nop(uint64_t count) {
  pid_t parent = getppid();
  uint64_t answered = 0;
  while (count--) answered += getppid() == parent;
  return answered;
}

static uint64_t reap(pid_t child) {
  int status;
  if (child < 0 || waitpid(child, &status, 0) != child || !WIFEXITED(status)) {
    fail("a child did not start, or did not exit");
  }
  return WEXITSTATUS(status);
}

static _Noreturn void echo(int requests, int replies) {
  payload message;
  while (read(requests, &message, sizeof message) == sizeof message) {
    message.hops++;
    if (write(replies, &message, sizeof message) != sizeof message) _exit(1);
  }
  _exit(0);
}

// The server lasts until this process ends, and so closes the pipe.
static void start_server(int requests[static 2], int replies[static 2]) {
  if (pipe(requests) || pipe(replies)) fail("cannot make a pipe");
  pid_t server = fork();
  if (server < 0) fail("cannot fork");
  if (server == 0) {
    close(requests[1]);
    echo(requests[0], replies[1]);
  }
  close(replies[1]);
}

static uint64_t call(uint64_t count) {
  static int requests[2], replies[2];
  if (!requests[1]) start_server(requests, replies);
  uint64_t checksum = 0;
  for (payload request = {0}, reply; request.serial < count; request.serial++) {
    if (write(requests[1], &request, sizeof request) != sizeof request ||
        read(replies[0], &reply, sizeof reply) != sizeof reply) {
      fail("the server has gone");
    }
    checksum += weigh(&reply);
  }
  return checksum;
}

static pid_t start_nothing(void) {
  char *const args[] = {"nothing", NULL}, *const environment[] = {NULL};
  pid_t child = vfork();
  if (child == 0) {
    execve(nothing_path, args, environment);
    _exit(127);
  }
  return child;
}

static uint64_t spawn(uint64_t count) {
  if (!nothing_path) fail("give the program to spawn as an argument");
  uint64_t statuses = 0;
  while (count--) statuses += reap(start_nothing());
  return statuses;
}

static uint64_t touch(uint64_t mebibytes) {
  touched_pages = mebibytes * PAGES_PER_MIB;
  touched = mmap(NULL, touched_pages * PAGE_BYTES, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (touched == MAP_FAILED) fail("there is not enough memory");
  touch_pages(touched, touched_pages);
  return touched_pages;
}

static uint64_t fork_touched(uint64_t count) {
  if (!touched_pages) fail("ask for touch before fork");
  uint64_t statuses = 0;
  while (count--) {
    pid_t child = fork();
    if (child == 0) _exit(touched[count % touched_pages * PAGE_BYTES]);
    statuses += reap(child);
  }
  return statuses;
}

// Processes that take turns are quickest on one core, as nobody has to wake another.
static void stay_on_this_core(void) {
  cpu_set_t cores = {0};
  CPU_SET(sched_getcpu(), &cores);
  if (sched_setaffinity(0, sizeof cores, &cores)) fail("cannot pin the process to one core");
}

int main(int argc, char **argv) {
  static const work works[] = {
      {"nop", nop}, {"call", call}, {"spawn", spawn}, {"touch", touch}, {"fork", fork_touched},
  };
  if (argc > 1) nothing_path = argv[1];
  stay_on_this_core();
  // When init ends, Linux panics, and that ends QEMU.
  serve_requests(works, sizeof works / sizeof *works);
  return 0;
}
