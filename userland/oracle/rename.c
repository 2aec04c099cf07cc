#include "oracle.h"

int main(void) {
  mkdir("a", 0755);
  mkdir("a/b", 0755);
  mkdir("empty", 0755);
  make_file("one", "1");
  make_file("two", "2");
  SHOW(rename("one", "two"));
  SHOW(rename("two", "two"));
  SHOW(rename("one", "three"));
  SHOW(rename("two", "empty"));
  SHOW(rename("empty", "two"));
  SHOW(rename("a", "a/b/c"));
  SHOW(rename("two", "a/b/two"));
  SHOW(rename("empty", "a") ? errno == ENOTEMPTY || errno == EEXIST : 0);
  SHOW(rename("a", "empty"));
  show_file("empty/b/two");
  show_file("a/b/two");
  SHOW(rmdir("empty"));
  SHOW(rmdir("empty/b/two"));
  SHOW(rmdir("empty/."));
  SHOW(unlink("empty"));
  SHOW(mkdir("empty", 0755));
  SHOW(remove("empty/b/two") | remove("empty/b") | remove("empty"));
}
