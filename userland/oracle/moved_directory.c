// The working directory and a directory's descriptor follow it when it is moved or removed.
#include <limits.h>

#include "oracle.h"

static void show_directory(void) {
  char path[PATH_MAX];
  puts(getcwd(path, sizeof path) ? strrchr(path, '/') : strerror(errno));
}

int main(void) {
  int top = open(".", O_RDONLY);
  SHOW(mkdir("old", 0755) + chdir("old"));
  int inner = open(".", O_RDONLY);
  make_file("file", "here");
  SHOW(renameat(top, "old", top, "new"));
  show_directory();
  show_file("file");
  pid_t pid;
  IN_CHILD(pid) show_file("file");
  show_wait(pid, 0);
  SHOW(unlinkat(inner, "file", 0));
  SHOW(unlinkat(top, "new", AT_REMOVEDIR));
  SHOW(mkdirat(top, "new", 0755));
  show_directory();
  SHOW(creat("file", 0644));
  SHOW(mkdirat(inner, "file", 0755));
  SHOW(fchdir(top));
  SHOW(access("new", F_OK));
}
