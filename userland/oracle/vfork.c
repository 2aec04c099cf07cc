// The parent waits, and then sees what its child wrote.
#include <spawn.h>
#include <sys/mman.h>

#include "oracle.h"

static volatile int global;

int main(int argc, char **argv) {
  if (argc == 2) return 3;
  volatile int local = 0;
  volatile char *volatile heap = calloc(1, 100000);
  pid_t pid = vfork();
  if (!pid) {
    usleep(10000);
    global = 1;
    local = 2;
    heap[70000] = 3;
    _exit(4);
  }
  printf("%d %d %d\n", global, local, heap[70000]);
  show_wait(pid, 0);
  if (!(pid = vfork())) {
    global = 5;
    execl("/proc/self/exe", argv[0], "again", NULL);
    _exit(1);
  }
  printf("%d\n", global);
  show_wait(pid, 0);
  SHOW(posix_spawn(&pid, "missing", NULL, NULL, argv, NULL) == ENOENT);
  SHOW(wait(NULL));
}
