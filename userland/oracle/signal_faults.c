// A handler sees why an instruction failed, and can mend it, skip it or leave through a jump.
#include <fenv.h>
#include <setjmp.h>
#include <sys/mman.h>
#include <ucontext.h>

#include "oracle.h"

static sigjmp_buf escape;
static char *page, spare_stack[1 << 16];
static volatile int zero;

static void handle(int signal, siginfo_t *info, void *context) {
  greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
  stack_t stack;
  sigaltstack(NULL, &stack);
  printf("signal %d, code %d, on the spare stack %d, rounding %d\n", signal, info->si_code,
         stack.ss_flags == SS_ONSTACK, fegetround());
  if (signal == SIGILL) {
    registers[REG_RIP] += 2;
    registers[REG_RAX] = 42;
  } else if (info->si_addr == page + 5) {
    mprotect(page, 4096, PROT_READ | PROT_WRITE);
  } else if (signal != SIGTRAP) {
    siglongjmp(escape, 1);
  }
}

static void *descend(void *above) {
  void *volatile here = above;
  return here == &here ? NULL : (char *)descend((void *)&here) + 1;
}

int main(void) {
  SHOW(sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = 100}, NULL));
  SHOW(sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL));
  struct sigaction action = {.sa_sigaction = handle, .sa_flags = SA_SIGINFO};
  sigaction(SIGILL, &action, NULL);
  sigaction(SIGFPE, &action, NULL);
  sigaction(SIGTRAP, &action, NULL);
  action.sa_flags |= SA_ONSTACK;
  sigaction(SIGSEGV, &action, NULL);

  fesetround(FE_UPWARD);
  page = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *(volatile char *)(page + 5) = 9;
  long value = 0;
  __asm__ volatile("ud2; int3" : "+a"(value) : : "memory");
  printf("wrote %d, got %ld, rounding %d\n", page[5], value, fegetround());
  if (!sigsetjmp(escape, 1)) zero = 100 / zero;
  if (!sigsetjmp(escape, 1)) *(volatile char *)(long)(zero + 8) = 1;
  struct sigaction overflow = {.sa_handler = _exit, .sa_flags = SA_ONSTACK};
  pid_t pid;
  IN_CHILD(pid) {
    sigaction(SIGSEGV, &overflow, NULL);
    descend(NULL);
  }
  show_wait(pid, 0);

  munmap(page, 4096);
  int ends[2];
  SHOW(pipe(ends));
  SHOW(write(ends[1], page, 1));
  SHOW(open(page, O_RDONLY));
  SHOW(pipe((int *)page));
}
