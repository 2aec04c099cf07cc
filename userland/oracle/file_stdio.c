#include "oracle.h"

int main(void) {
  FILE *file = fopen("notes", "w+");
  for (int i = 0; i < 1000; i++) fprintf(file, "line %04d\n", i);
  SHOW(ftell(file));
  fseek(file, -20, SEEK_END);
  char line[32];
  fputs(fgets(line, sizeof line, file), stdout);
  fseek(file, 5, SEEK_SET);
  fputs("XX", file);
  rewind(file);
  fputs(fgets(line, sizeof line, file), stdout);
  file = freopen("notes", "a", file);
  fputs("tail", file);
  SHOW(ftell(file));
  SHOW(fopen("notes", "wx") ? 0 : -1);
  file = tmpfile();
  fputs("temporary\n", file);
  rewind(file);
  fputs(fgets(line, sizeof line, file), stdout);
}
