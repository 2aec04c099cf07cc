#include "oracle.h"

int main(void) {
  int number;
  double real;
  char word[16], *line = NULL;
  SHOW(scanf("%d %lf %15s", &number, &real, word));
  printf("%d %g %s\n", number, real, word);
  SHOW(ungetc('!', stdin));
  size_t capacity = 0, lines = 0, longest = 0;
  for (ssize_t length; (length = getline(&line, &capacity, stdin)) > 0; lines++) {
    if ((size_t)length > longest) longest = length;
  }
  printf("%zu lines, the longest %zu\n", lines, longest);
}
