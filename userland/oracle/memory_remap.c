#include <sys/mman.h>

#include "oracle.h"

#define PAGE 4096
#define DATA (PROT_READ | PROT_WRITE)
#define PRIVATE (MAP_PRIVATE | MAP_ANONYMOUS)

int main(void) {
  char *pages = mmap(NULL, 4 * PAGE, DATA, PRIVATE, -1, 0);
  memset(pages, 7, 4 * PAGE);
  SHOW(mmap(pages, PAGE, DATA, PRIVATE | MAP_FIXED_NOREPLACE, -1, 0));
  SHOW(madvise(pages + PAGE, PAGE, MADV_DONTNEED));
  printf("%d %d %d\n", pages[0], pages[PAGE], pages[2 * PAGE]);
  SHOW(mremap(pages, PAGE, 2 * PAGE, 0));
  char *moved = mremap(pages, PAGE, 100 * PAGE, MREMAP_MAYMOVE);
  printf("moved %d, kept %d, fresh %d\n", moved != pages, moved[9], moved[99 * PAGE]);
  SHOW(mprotect(pages, 2 * PAGE, PROT_READ));
  SHOW(msync(pages, PAGE, MS_SYNC));
  SHOW(mremap(pages, PAGE, 2 * PAGE, MREMAP_MAYMOVE));
  SHOW(mremap(moved, 100 * PAGE, PAGE, 0) == moved);
  SHOW(mremap(moved, PAGE, 3 * PAGE, 0) == moved);
  SHOW(mremap(moved, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, pages) == pages && pages[9] == 7);
  SHOW(mmap((void *)0x200000000000, PAGE, DATA, PRIVATE, -1, 0));
  SHOW((uintptr_t)mmap(NULL, PAGE, DATA, PRIVATE | MAP_32BIT, -1, 0) < 1ul << 31);

  int file = open("file", O_RDWR | O_CREAT, 0644);
  SHOW(ftruncate(file, PAGE));
  char *shared = mmap(NULL, PAGE, DATA, MAP_SHARED, file, 0);
  shared[0] = 'a';
  SHOW(ftruncate(file, 50 * PAGE));
  shared = mremap(shared, PAGE, 50 * PAGE, MREMAP_MAYMOVE);
  shared[49 * PAGE] = 'z';
  char byte = 0;
  SHOW(pread(file, &byte, 1, 49 * PAGE));
  printf("%c %c\n", shared[0], byte);
}
