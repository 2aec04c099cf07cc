#include "oracle.h"

int main(void) {
  for (int i = 0; i < 300; i++) fprintf(i % 3 ? stdout : stderr, "line %d\n", i);
  errno = ENOENT;
  perror("perror");
  write(2, "raw\n", 4);
  fputs("no newline at the end", stdout);
}
