#include "oracle.h"

int main(void) {
  char byte, name[5000] = "";
  make_file("file", "x");
  mkdir("folder", 0755);
  SHOW(open("missing", O_RDONLY));
  SHOW(open("", O_RDONLY));
  SHOW(open("missing/file", O_WRONLY | O_CREAT, 0644));
  SHOW(open("missing/../file", O_RDONLY));
  SHOW(open("file/", O_RDONLY));
  SHOW(open("file/..", O_RDONLY));
  SHOW(open("file", O_RDONLY | O_DIRECTORY));
  SHOW(open("new/", O_WRONLY | O_CREAT, 0644));
  SHOW(open("folder", O_WRONLY));
  SHOW(open(memset(name, 'n', 256), O_RDONLY));
  SHOW(open(memset(name, '/', 4096), O_RDONLY));
  SHOW(read(open("folder", O_RDONLY), &byte, 1));
  SHOW(read(open("file", O_WRONLY), &byte, 1));
  SHOW(write(open("file", O_RDONLY), "x", 1));
  SHOW(ftruncate(open("file", O_RDONLY), 0));
  SHOW(write(open("file", O_WRONLY), *(char *volatile[]){NULL}, 1));
  SHOW(close(77));
  SHOW(readlink("file", name, 9));
}
