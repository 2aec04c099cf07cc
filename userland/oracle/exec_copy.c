#include "oracle.h"

int main(int argc, char **argv) {
  if (argc == 1) return printf("running as %s\n", argv[0]);
  int from = open("/proc/self/exe", O_RDONLY), to = open("copy", O_WRONLY | O_CREAT, 0644);
  static char bytes[1 << 17];
  for (ssize_t size; (size = read(from, bytes, sizeof bytes)) > 0;) write(to, bytes, size);
  close(to);
  make_file("text", "this is no program");
  chmod("text", 0755);
  SHOW(execl("missing", "missing", NULL));
  SHOW(execl("copy", "copy", NULL));
  SHOW(execl("text", "text", NULL));
  SHOW(execl(".", ".", NULL));
  chmod("copy", 0755);
  setenv("PATH", "/nowhere:.", 1);
  pid_t pid;
  IN_CHILD(pid) execlp("copy", "the copy", NULL);
  show_wait(pid, 0);
}
