#include <locale.h>
#include <regex.h>
#include <wchar.h>

#include "oracle.h"

static int by_text(const void *a, const void *b) { return strcmp(*(char **)a, *(char **)b); }

int main(void) {
  char text[] = "pear,fig,apple,quince", *words[4], *rest = text;
  for (int i = 0; i < 4; i++) words[i] = strsep(&rest, ",");
  qsort(words, 4, sizeof *words, by_text);
  regex_t pattern;
  regcomp(&pattern, "^[a-p]+e$", REG_EXTENDED);
  for (int i = 0; i < 4; i++) printf("%s %d\n", words[i], regexec(&pattern, words[i], 0, NULL, 0));
  puts(setlocale(LC_ALL, "C.UTF-8"));
  wchar_t wide[8];
  SHOW(mbstowcs(wide, "größe", 8));
  printf("%ls\n", wide);
}
