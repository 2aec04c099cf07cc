#include <ftw.h>

#include "oracle.h"

static int visit(const char *path, const struct stat *status, int kind, struct FTW *place) {
  return printf("%s %d %d %d\n", path, S_ISDIR(status->st_mode), kind, place->level) < 0;
}

int main(void) {
  mkdir("top", 0755);
  chdir("top");
  size_t skip = strlen(getcwd(NULL, 0));
  int top = open(".", O_RDONLY);
  mkdirat(top, "a", 0755);
  mkdir("a//b/", 0755);
  SHOW(chdir("a/./b/../b"));
  puts(getcwd(NULL, 0) + skip);
  make_file("f", "deep");
  puts(realpath("../../a/b/f", NULL) + skip);
  SHOW(chdir("f"));
  SHOW(getcwd((char[2]){0}, 2) ? 0 : -1);
  show_rest(openat(openat(top, "a", O_RDONLY), "../a/b/f", O_RDONLY));
  SHOW(fchdir(top));
  nftw("a", visit, 4, FTW_DEPTH);
}
