#include <sys/mman.h>
#include <sys/resource.h>

#include "oracle.h"

static void limit(int resource, rlim_t soft, rlim_t hard) {
  if (setrlimit(resource, &(struct rlimit){soft, hard})) abort();
}

static long map(size_t size) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED
             ? -1
             : 0;
}

int main(void) {
  pid_t pid;
  limit(RLIMIT_CORE, 0, 0);
  limit(RLIMIT_NOFILE, 3, 2000);
  SHOW(dup(0));
  SHOW(dup2(0, 1500));
  limit(RLIMIT_NOFILE, 2000, 2000);
  SHOW(dup2(0, 1500));
  SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3000, 2000}));
  IN_CHILD(pid) {
    int file = creat("file", 0644);
    limit(RLIMIT_FSIZE, 4, 4);
    if (write(file, "abcdef", 6) == 4 && write(file, "g", 1)) exit(1);
  }
  show_wait(pid, 0);
  show_file("file");
  limit(RLIMIT_AS, 200 << 20, 200 << 20);
  SHOW(map(100 << 20));
  SHOW(map(100 << 20));
}
