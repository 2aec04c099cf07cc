// Where the kernel sends a Linux syscall, and the way back.
//
// The layer runs on a stack of its own, found through GS. So the red zone is safe, a program's
// stack can be tiny, and a detached thread can unmap its own.
#include <cet.h>

#include "thread_layout.h"

// Carry, parity, adjust, zero, sign, direction and overflow.
#define PROGRAM_FLAGS 0xcd5

  .text
  .globl syscall_entry
  .type syscall_entry, @function
syscall_entry:
  .cfi_startproc
  .cfi_signal_frame
  .cfi_def_cfa %rsp, 0
  .cfi_register %rip, %rcx
  _CET_ENDBR
  mov %rsp, %gs:THREAD_PROGRAM_RSP
  mov %gs:THREAD_STACK_TOP, %rsp
  push %gs:THREAD_PROGRAM_RSP
  .irp register, rcx, r11, r15, r14, r13, r12, rbp, rbx, r9, r8, r10, rdx, rsi, rdi, rax
  push %\register
  .endr
  sub $FRAME_SSE_BYTES, %rsp
  .cfi_def_cfa %rsp, FRAME_BYTES
  .cfi_offset %rsp, -8
  .cfi_offset %rip, -16
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  movaps %xmm\n, 16 * \n(%rsp)
  .endr
  cld
  mov %rsp, %rdi
  call handle_syscall
  mov %rsp, %rdi
  .cfi_endproc
  .size syscall_entry, . - syscall_entry

// _Noreturn void resume(frame *). It uses the frame up.
  .globl resume
  .type resume, @function
resume:
  mov %rdi, %rsp
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  movaps 16 * \n(%rsp), %xmm\n
  .endr
  add $FRAME_SSE_BYTES, %rsp
  .irp register, rax, rdi, rsi, rdx, r10, r8, r9, rbx, rbp, r12, r13, r14, r15
  pop %\register
  .endr
  mov (%rsp), %r11
  andq $PROGRAM_FLAGS, (%rsp)
  popfq
  pop %rcx
  mov (%rsp), %rsp
  notrack jmp *%rcx
  .size resume, . - resume

// By this note, `capvm run` knows that a lone ELF file wants a file system. It holds a version.
  .section .note.capvm, "a", @note
  .balign 4
  .long 6, 4, 1
  .asciz "capvm"
  .balign 4
  .long 1

  .section .note.GNU-stack, "", @progbits
