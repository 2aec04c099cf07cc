#include <ctype.h>

#include "oracle.h"

// Makes the standard input of what follows the output of a child that runs `stage`.
static void pipe_from(void (*stage)(void)) {
  int ends[2];
  pipe(ends);
  pid_t pid;
  IN_CHILD(pid) {
    dup2(ends[1], 1);
    stage();
  }
  dup2(ends[0], 0);
  close(ends[0]);
  close(ends[1]);
}

static void produce(void) {
  static char bytes[300000];
  for (size_t i = 0; i < sizeof bytes; i++) bytes[i] = (char)('a' + i % 23);
  fprintf(stderr, "wrote %zd\n", write(1, bytes, sizeof bytes));
}

static void shout(void) {
  for (int byte; (byte = getchar()) != EOF;) putchar(toupper(byte));
}

int main(void) {
  pipe_from(produce);
  pipe_from(shout);
  char bytes[5000];
  uint32_t sum = 0;
  for (ssize_t size; (size = read(0, bytes, sizeof bytes)) > 0;) sum = checksum(sum, bytes, size);
  SHOW(sum);
  while (wait(NULL) > 0) puts("reaped");
}
