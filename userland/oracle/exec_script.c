// `#!` lines, and what lasts across `execve`.
#include <sys/resource.h>
#include <sys/time.h>

#include "oracle.h"

static void run(const char *name, const char *text) {
  pid_t pid;
  make_file(name, text);
  chmod(name, 0755);
  IN_CHILD(pid) {
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){99, 100});
    alarm(1000);
    SHOW(execl(name, "dropped", "last", NULL));
  }
  show_wait(pid, 0);
}

int main(int argc, char **argv) {
  if (!strcmp(argv[argc - 1], "last")) {
    struct rlimit limit;
    getrlimit(RLIMIT_NOFILE, &limit);
    for (int i = 0; i < argc; i++) printf("<%s>", argv[i]);
    printf(" limit %d, alarm %d\n", (int)limit.rlim_cur, alarm(0) > 900);
    return 0;
  }
  char self[4096] = {0};
  SHOW(readlink("/proc/self/exe", self, sizeof self) > 0 && !symlink(self, "self"));
  run("plain", "#!./self\n");
  run("spaced", "#! \t./self  one two \nrest");
  run("nested", "#!./spaced inner");
  run("empty", "#!\n");
  run("missing", "#!./nowhere\n");
  run("loop", "#!./loop\n");
  run("text", "echo\n");
}
