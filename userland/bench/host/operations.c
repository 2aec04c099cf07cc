// What ../guest/operations.c is compared with. It runs on the host, under qemu-user, and as the
// init of an emulated Linux.
#include <sched.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "driver.h"
#include "payload.h"

enum { MAX_SERVERS = 16384 };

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

// Each server has a pipe for its requests. They share one for replies, as one client's calls share
// its ring.
static struct {
  pid_t pid;
  int requests;
} servers[MAX_SERVERS];
static uint64_t server_count;
static int replies[2];

static payload call_server(uint64_t index, const payload *request) {
  payload reply;
  if (write(servers[index].requests, request, sizeof *request) != sizeof *request ||
      read(replies[0], &reply, sizeof reply) != sizeof reply) {
    fail("a server has gone");
  }
  return reply;
}

// A server lasts until its pipe is closed. A plain fork would copy the descriptors of all earlier
// servers, so this one borrows the table, and then keeps only its first few entries.
static void start_server(void) {
  enum { CLOSE_RANGE_UNSHARE = 2 };
  int requests[2];
  if ((server_count == 0 && pipe(replies)) || pipe(requests)) {
    fail("cannot make a pipe; the hard limit on open files must allow one for each server");
  }
  pid_t server = syscall(SYS_clone, CLONE_FILES | SIGCHLD, 0, 0, 0, 0);
  if (server < 0) fail("cannot start another process");
  if (server == 0) {
    if (syscall(SYS_close_range, requests[0] + 1, ~0u, CLOSE_RANGE_UNSHARE)) {
      kill(getppid(), SIGKILL);
      fail("the peer needs close_range, of Linux 5.9");
    }
    echo(requests[0], replies[1]);
  }
  servers[server_count].pid = server;
  servers[server_count].requests = requests[1];
  server_count += call_server(server_count, &(payload){0}).hops;
  close(requests[0]);
}

static uint64_t populate(uint64_t count) {
  if (count > MAX_SERVERS) fail("that is too many servers");
  struct rlimit files;
  if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  while (server_count < count) start_server();
  return server_count;
}

static void stop_servers(void) {
  for (uint64_t i = 0; i < server_count; i++) {
    close(servers[i].requests);
    waitpid(servers[i].pid, NULL, 0);
  }
}

static uint64_t call_among(uint64_t width, uint64_t count) {
  uint64_t checksum = 0;
  for (payload request = {0}; request.serial < count; request.serial++) {
    payload reply = call_server(request.serial % width, &request);
    checksum += weigh(&reply);
  }
  return checksum;
}

static uint64_t call(uint64_t count) {
  populate(1);
  return call_among(1, count);
}

static uint64_t tour(uint64_t count) { return call_among(populate(1), count); }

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
      {"nop", nop},     {"populate", populate}, {"call", call},         {"tour", tour},
      {"spawn", spawn}, {"touch", touch},       {"fork", fork_touched},
  };
  if (argc > 1) nothing_path = argv[1];
  stay_on_this_core();
  // When init ends, Linux panics, and that ends QEMU.
  serve_requests(works, sizeof works / sizeof *works);
  stop_servers();
  return 0;
}
