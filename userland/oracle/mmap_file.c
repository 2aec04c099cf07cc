#include <sys/mman.h>

#include "oracle.h"

int main(void) {
  int fd = open("data", O_RDWR | O_CREAT, 0600);
  pwrite(fd, "second page", 11, 4096);
  char *copy = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE, fd, 4096);
  copy[0] = 'S';
  puts(copy);
  puts(mmap(NULL, 4096, PROT_READ, MAP_SHARED, fd, 4096));

  // The second mapping spans pages that are shared already, and others on both sides.
  ftruncate(fd, 3 * 4096);
  char *whole = mmap(NULL, 3 * 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  char *view = mmap(NULL, 8 * 4096, PROT_READ, MAP_SHARED, open("data", O_RDONLY), 4096);
  pid_t pid;
  IN_CHILD(pid) strcpy(whole + 8190, "stored");
  show_wait(pid, 0);
  SHOW(msync(whole, 3 * 4096, MS_SYNC));
  char text[8] = "";
  pread(fd, text, 6, 8190);
  pwrite(fd, "written across", 14, 4090);
  printf("%s %s %s\n", text, view + 4094, whole + 4090);
  ftruncate(fd, 4098);
  pwrite(fd, "!", 1, 9000);
  printf("%s %d %c\n", view, whole[8191], whole[9000]);
  SHOW(mprotect(view, 4096, PROT_READ | PROT_WRITE) < 0);
  SHOW(mmap(NULL, 4096, PROT_WRITE, MAP_SHARED, open("data", O_RDONLY), 0));
  SHOW(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, 99, 0));
  SHOW(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, open("data", O_WRONLY), 0));
}
