#include <sys/mman.h>

#include "oracle.h"

int main(void) {
  uint8_t *code = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  for (uint8_t value = 1; value <= 3; value++) {
    mprotect(code, 4096, PROT_READ | PROT_WRITE);
    memcpy(code, (uint8_t[]){0xb8, value, 0, 0, 0, 0xc3}, 6);  // mov eax, value; ret
    mprotect(code, 4096, PROT_READ | PROT_EXEC);
    SHOW(((int (*)(void))code)());
  }
}
