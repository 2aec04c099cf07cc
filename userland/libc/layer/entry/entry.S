// Where the kernel sends a Linux syscall, a fault or an interrupt, and the quick way back.
//
// The layer runs on a stack of its own, found through GS. So the red zone is safe, a program's
// stack can be tiny, and a detached thread can unmap its own. The registers of a syscall go into a
// `cap_fault` at the top of that stack, which is where the kernel puts those of a fault.
#include <cet.h>

#include "base/offsets.h"

// Carry, parity, adjust, zero, sign, direction and overflow.
#define PROGRAM_FLAGS 0xcd5

#define REGISTERS rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
#define FRAME_RSP (FRAME_REGISTERS + 8 * 4)

// Says where a frame at the canonical frame address keeps what a backtrace needs.
.macro describe_frame
  .set .Loffset, FRAME_REGISTERS
  .irp register, REGISTERS, rip
  .cfi_offset %\register, .Loffset
  .set .Loffset, .Loffset + 8
  .endr
.endm

// Saves or loads all registers but RSP and the flags, in the frame at RSP.
.macro move_registers saves
  .set .Loffset, FRAME_REGISTERS
  .irp register, REGISTERS
  .ifnc \register, rsp
  .if \saves
  mov %\register, .Loffset(%rsp)
  .else
  mov .Loffset(%rsp), %\register
  .endif
  .endif
  .set .Loffset, .Loffset + 8
  .endr
  .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
  .if \saves
  movaps %xmm\n, FRAME_XMM + 16 * \n(%rsp)
  .else
  movaps FRAME_XMM + 16 * \n(%rsp), %xmm\n
  .endif
  .endr
.endm

  .text
  .globl syscall_entry, syscall_entered, syscall_exit, syscall_last_jump
  .type syscall_entry, @function
syscall_entry:
  .cfi_startproc
  .cfi_signal_frame
  .cfi_def_cfa %rsp, 0
  .cfi_register %rip, %rcx
  _CET_ENDBR
  // The program's RSP passes through a register, where a debugger can still find it.
  mov %r11, %gs:THREAD_SCRATCH
  mov %rsp, %r11
  .cfi_register %rsp, %r11
  mov %gs:THREAD_FRAME, %rsp
.set syscall_entered, .
  mov %r11, FRAME_RSP(%rsp)
  .cfi_offset %rsp, FRAME_RSP
  mov %gs:THREAD_SCRATCH, %r11
  mov %r11, FRAME_FLAGS(%rsp)
  mov %rcx, FRAME_RIP(%rsp)
  move_registers 1
  describe_frame
  cld
  mov %rsp, %rdi
  call handle_syscall

  // This uses nothing up, so an interrupt can send the thread back here from any point below.
.set syscall_exit, .
  cmpq $0, %gs:THREAD_ATTENTION
  jne 1f
  move_registers 0
  mov FRAME_FLAGS(%rsp), %rcx
  and $PROGRAM_FLAGS, %ecx
  push %rcx
  .cfi_adjust_cfa_offset 8
  popfq
  .cfi_adjust_cfa_offset -8
  mov FRAME_RIP(%rsp), %rcx
  mov FRAME_RSP(%rsp), %rsp
  .cfi_remember_state
  .cfi_register %rip, %rcx
  .irp register, rsp, r15, r14, r13, r12, rbp, rbx
  .cfi_same_value %\register
  .endr
.set syscall_last_jump, .
  notrack jmp *%rcx
1:
  .cfi_restore_state
  cld
  mov %rsp, %rdi
  call leave_syscall_slowly
  ud2
  .cfi_endproc
  .size syscall_entry, . - syscall_entry

  .globl fault_entry
  .type fault_entry, @function
fault_entry:
  .cfi_startproc
  .cfi_signal_frame
  .cfi_def_cfa %rdi, 0
  describe_frame
  _CET_ENDBR
  mov %rdi, %rsp
  .cfi_def_cfa_register %rsp
  call handle_fault
  ud2
  .cfi_endproc
  .size fault_entry, . - fault_entry

// By this note, capvm knows a program with the layer. It holds the version of the hand-over.
  .section .note.capvm, "a", @note
  .balign 4
  .long 6, 4, 1
  .asciz "capvm"
  .balign 4
  .long 2

  // The second note holds the distance from its end to the crash record.
  .long 6, 4, 2
  .asciz "capvm"
  .balign 4
  .long crash_record - (. + 4)

  .section .note.GNU-stack, "", @progbits
