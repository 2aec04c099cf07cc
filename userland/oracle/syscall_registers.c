#include <sys/syscall.h>

#include "oracle.h"

// Linux keeps every register but RAX, RCX and R11, and the red zone.
int main(void) {
  uint64_t after[8];
  __asm__ volatile(
      "lea -128(%%rsp), %%rsp; movq $77, -8(%%rsp); movq $78, -128(%%rsp);"
      "mov $8, %%r8d; mov $9, %%r9d; mov $10, %%r10d; movq %%r8, %%xmm0; movq %%r9, %%xmm15;"
      "stc; syscall; setc %%al; movzbl %%al, %%eax; mov %%rax, (%%rbx);"
      "lea (%%r8, %%r9, 8), %%rax; add %%r10, %%rax; mov %%rax, 8(%%rbx); mov %%rdi, 16(%%rbx);"
      "mov %%rdx, 24(%%rbx); movq %%xmm0, 32(%%rbx); movq %%xmm15, 40(%%rbx);"
      "mov -8(%%rsp), %%rax; mov %%rax, 48(%%rbx); mov -128(%%rsp), %%rax; mov %%rax, 56(%%rbx);"
      "lea 128(%%rsp), %%rsp"
      : "+a"(*(long[]){SYS_write})
      : "D"(1L), "S"("written\n"), "d"(8L), "b"(after)
      : "rcx", "r8", "r9", "r10", "r11", "xmm0", "xmm15", "memory");
  for (int i = 0; i < 8; i++) printf("%lu\n", after[i]);
  SHOW(syscall(100000));
}
