// Where the kernel sends a Linux syscall, and the way back.
//
// The layer runs on a stack of its own, found through GS. So the red zone is safe, a program's
// stack can be tiny, and a detached thread can unmap its own.
#include <cet.h>

#include "thread_layout.h"

// Carry, parity, adjust, zero, sign, direction and overflow.
#define PROGRAM_FLAGS 0xcd5

// Says where a `frame` that ends at the canonical frame address keeps what a backtrace needs.
.macro describe_frame
  .cfi_offset %rsp, -8
  .cfi_offset %rip, -16
  .cfi_offset %r15, -32
  .cfi_offset %r14, -40
  .cfi_offset %r13, -48
  .cfi_offset %r12, -56
  .cfi_offset %rbp, -64
  .cfi_offset %rbx, -72
.endm

  .text
  .globl syscall_entry
  .type syscall_entry, @function
syscall_entry:
  .cfi_startproc
  .cfi_signal_frame
  .cfi_def_cfa %rsp, 0
  .cfi_register %rip, %rcx
  _CET_ENDBR
  // The program's RSP passes through a register, where a debugger can still find it.
  mov %r11, %gs:THREAD_PROGRAM_FLAGS
  mov %rsp, %r11
  .cfi_register %rsp, %r11
  mov %gs:THREAD_STACK_TOP, %rsp
  push %r11
  .cfi_adjust_cfa_offset 8
  .cfi_offset %rsp, -8
  mov %gs:THREAD_PROGRAM_FLAGS, %r11
  .irp register, rcx, r11, r15, r14, r13, r12, rbp, rbx, r9, r8, r10, rdx, rsi, rdi, rax
  push %\register
  .cfi_adjust_cfa_offset 8
  .endr
  sub $FRAME_SSE_BYTES, %rsp
  .cfi_def_cfa_offset FRAME_BYTES
  describe_frame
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
  .cfi_startproc
  .cfi_signal_frame
  .cfi_def_cfa %rdi, FRAME_BYTES
  describe_frame
  mov %rdi, %rsp
  .cfi_def_cfa_register %rsp
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  movaps 16 * \n(%rsp), %xmm\n
  .endr
  add $FRAME_SSE_BYTES, %rsp
  .cfi_adjust_cfa_offset -FRAME_SSE_BYTES
  .irp register, rax, rdi, rsi, rdx, r10, r8, r9, rbx, rbp, r12, r13, r14, r15
  pop %\register
  .cfi_adjust_cfa_offset -8
  .endr
  mov (%rsp), %r11
  andq $PROGRAM_FLAGS, (%rsp)
  popfq
  .cfi_adjust_cfa_offset -8
  pop %rcx
  .cfi_adjust_cfa_offset -8
  mov (%rsp), %rsp
  .cfi_def_cfa_offset 0
  .cfi_register %rip, %rcx
  .irp register, rsp, r15, r14, r13, r12, rbp, rbx
  .cfi_same_value %\register
  .endr
  notrack jmp *%rcx
  .cfi_endproc
  .size resume, . - resume

// By this note, `capvm run` knows that a lone ELF file wants a file system. It holds a version.
  .section .note.capvm, "a", @note
  .balign 4
  .long 6, 4, 1
  .asciz "capvm"
  .balign 4
  .long 1

  // The second note holds the distance from its end to the crash record.
  .long 6, 4, 2
  .asciz "capvm"
  .balign 4
  .long crash_record - (. + 4)

  .section .note.GNU-stack, "", @progbits
