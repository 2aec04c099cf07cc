// void block_unless_interrupted(uint64_t timeout): `cap_enter` for one completion.
//
// An interrupt that comes after the test and before the syscall would be slept through. So the
// handler sends a thread that it finds between the two labels on to the second.
#include <cet.h>

#include "base/offsets.h"

#define SYSCALL_ENTER 0xca1

  .text
  .globl block_unless_interrupted, block_test, block_done
  .type block_unless_interrupted, @function
block_unless_interrupted:
  .cfi_startproc
  _CET_ENDBR
  mov %rdi, %rsi
  mov $1, %edi
  mov $SYSCALL_ENTER, %eax
block_test:
  cmpq $0, %gs:THREAD_ATTENTION
  jne block_done
  syscall
block_done:
  ret
  .cfi_endproc
  .size block_unless_interrupted, . - block_unless_interrupted

  .section .note.GNU-stack, "", @progbits
