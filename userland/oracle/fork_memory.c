#include "oracle.h"

static int global = 1;

int main(void) {
  int *heap = calloc(1, sizeof *heap), fd = open("shared", O_WRONLY | O_CREAT, 0644);
  pid_t parent = getpid();
  puts("first");
  printf("buffered, so both print it\n");
  pid_t pid = fork();
  if (pid == 0) {
    global = *heap = 2;
    write(fd, "child ", 6);
    printf("%d %d\n", getppid() == parent, getpid() != parent);
    return 9;
  }
  show_wait(pid, 0);
  write(fd, "parent", 6);
  printf("%d %d\n", global, *heap);
  show_file("shared");
}
