// What ring 3 may not do ends the process that tries it, and only that.
#include "harness.h"

#define INSTRUCTION(name, fault, code) \
  CASE(name, "fault " fault) { __asm__ volatile(code ::: "rax", "rcx", "rdx", "memory"); }

INSTRUCTION(halt_the_cpu, "protection", "hlt")
INSTRUCTION(disable_interrupts, "protection", "cli")
INSTRUCTION(read_the_page_table_root, "protection", "mov %%cr3, %%rax")
INSTRUCTION(write_the_page_table_root, "protection", "xor %%eax, %%eax; mov %%rax, %%cr3")
INSTRUCTION(write_a_debug_register, "protection", "mov %%rax, %%dr7")
INSTRUCTION(write_a_model_specific_register, "protection", "mov $0xc0000082, %%ecx; wrmsr")
INSTRUCTION(load_a_descriptor_table, "protection", "lgdt (%%rsp)")
INSTRUCTION(swap_in_the_kernel_gs, "protection", "swapgs")
INSTRUCTION(flush_a_translation, "protection", "invlpg (%%rsp)")
INSTRUCTION(read_a_port, "protection", "in $0x60, %%al")
INSTRUCTION(write_a_port, "protection", "out %%al, $0x80")
INSTRUCTION(return_from_a_syscall, "protection", "sysretq")
INSTRUCTION(software_interrupt, "protection", "int $0x80")
INSTRUCTION(raise_the_io_privilege, "protection", "pushf; orq $0x3000, (%%rsp); popf; cli")
INSTRUCTION(undefined_instruction, "invalidOpcode", "ud2")
INSTRUCTION(lock_prefix_on_a_register, "invalidOpcode", ".byte 0xf0, 0x0f, 0xab, 0xc0")
INSTRUCTION(breakpoint_instruction, "breakpoint", "int3")
INSTRUCTION(trap_flag, "breakpoint", "pushf; orq $0x100, (%%rsp); popf; nop; nop")
INSTRUCTION(divide_by_zero, "arithmetic", "xor %%ecx, %%ecx; div %%ecx")
INSTRUCTION(linux_syscall, "unknownSyscall", "mov $39, %%eax; syscall")
INSTRUCTION(read_through_null, "memory", "xor %%eax, %%eax; mov (%%rax), %%eax")
INSTRUCTION(read_the_upper_half, "memory", "mov $-4096, %%rax; mov (%%rax), %%eax")
INSTRUCTION(write_to_code, "memory", "movb $0x90, 0(%%rip); nop")

CASE(execute_the_stack, "fault memory") {
  volatile uint8_t code[] = {0xc3};  // ret
  void (*volatile run)(void) = (void (*)(void))(uintptr_t)code;
  run();
  (void)code[0];
}

CASE(execute_data, "fault memory") {
  uint8_t *page = map_pages(1, READ_WRITE);
  *page = 0xc3;  // ret
  ((void (*)(void))page)();
}

static void *recurse(void *depth) {
  volatile char frame[256];
  frame[0] = 1;
  if ((uintptr_t)depth < UINT32_MAX) recurse((char *)depth + 1);
  return (void *)(uintptr_t)frame[0];
}

CASE(stack_overflow, "fault memory") { recurse(NULL); }

CASE(stack_overflow_in_a_thread, "fault memory") {
  cap_thread thread;
  MUST(cap_thread_create(&thread, recurse, NULL));
  sleep_for_ever();
}

CASE(stack_guard_made_writable, "failed: the range holds pages that the kernel manages") {
  REFUSED(protect_page((void *)(STACK_TOP - MIB - PAGE), READ_WRITE));
}
