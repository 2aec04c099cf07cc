// See user.h. None of these uses the stack, so any of them can be left through the last.
#include <cet.h>

#define EFAULT 14

.macro function name
  .globl \name
  .type \name, @function
\name:
  _CET_ENDBR
.endm

  .text
  .globl user_access_start
user_access_start:
  .cfi_startproc
function copy_user
  mov %rdx, %rcx
  shr $3, %rcx
  jz 1f
  rep movsq
1:
  and $7, %edx
  jz 2f
  mov %edx, %ecx
  rep movsb
2:
  xor %eax, %eax
  ret
  .size copy_user, . - copy_user

function measure_user_text
  xor %eax, %eax
1:
  cmp %rsi, %rax
  je 2f
  cmpb $0, (%rdi,%rax)
  je 2f
  inc %rax
  jmp 1b
2:
  ret
  .size measure_user_text, . - measure_user_text

function exchange_user
  mov %esi, %eax
  lock cmpxchg %edx, (%rdi)
  ret
  .size exchange_user, . - exchange_user

function user_access_failed
  mov $-EFAULT, %rax
  ret
  .size user_access_failed, . - user_access_failed
  .cfi_endproc

  .section .note.GNU-stack, "", @progbits
