// status: 12
#include <threads.h>

#include "oracle.h"

static int ends[2];

static int read_all(void *unused) {
  show_rest(ends[0]);
  return unused != NULL;
}

static int fork_here(void *pid) {
  IN_CHILD(*(pid_t *)pid) {
    thrd_t inner;
    close(ends[1]);
    thrd_create(&inner, read_all, NULL);
    thrd_join(inner, NULL);
    exit(2);
  }
  return 0;
}

static int end_process(void *unused) { exit(unused ? 0 : 12); }

int main(void) {
  thrd_t thread;
  pid_t pid;
  pipe(ends);
  thrd_create(&thread, fork_here, &pid);
  thrd_join(thread, NULL);
  write(ends[1], "to a thread of a thread's child", 31);
  close(ends[1]);
  show_wait(pid, 0);
  thrd_create(&thread, end_process, NULL);
  pause();
}
