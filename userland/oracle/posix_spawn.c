#include <spawn.h>

#include "oracle.h"

int main(int argc, char **argv) {
  if (argc == 1) return puts("spawned") < 0 ? 1 : 3;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 1, "out", O_WRONLY | O_CREAT, 0644);
  pid_t pid;
  SHOW(posix_spawn(&pid, argv[0], &actions, NULL, (char *[]){"child", NULL}, environ));
  show_wait(pid, 0);
  show_file("out");
  SHOW(posix_spawn(&pid, "missing", NULL, NULL, argv, environ));
  if ((pid = vfork()) == 0) _exit(4);
  show_wait(pid, 0);
}
