#include <sys/mman.h>

#include "oracle.h"

#define ANONYMOUS (MAP_PRIVATE | MAP_ANONYMOUS)

int main(void) {
  char *pages = mmap(NULL, 3 * 4096, PROT_READ | PROT_WRITE, ANONYMOUS, -1, 0);
  memset(pages, 7, 3 * 4096);
  SHOW(mmap(pages + 4096, 4096, PROT_READ, ANONYMOUS | MAP_FIXED, -1, 0) == pages + 4096);
  SHOW(pages[4095] * 100 + pages[4096] * 10 + pages[8192]);
  SHOW(mmap(pages, 4096, PROT_READ, ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0));
  SHOW(mmap(NULL, 0, PROT_READ, ANONYMOUS, -1, 0));
  SHOW(munmap(pages + 1, 4096));
  pid_t pid;
  IN_CHILD(pid) pages[4096] = 1;
  show_wait(pid, 0);
  SHOW(munmap(pages + 8192, 4096));
  SHOW(mprotect(pages, 3 * 4096, PROT_READ));
}
