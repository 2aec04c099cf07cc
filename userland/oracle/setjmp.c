#include <setjmp.h>

#include "oracle.h"

static jmp_buf plain;
static sigjmp_buf with_mask;

static void leave_handler(int signal) { siglongjmp(with_mask, signal); }

int main(void) {
  volatile int rounds = 0;
  if (setjmp(plain) < 3) longjmp(plain, ++rounds);
  SHOW(rounds);
  signal(SIGUSR1, leave_handler);
  if (sigsetjmp(with_mask, 1)) rounds++;
  if (rounds < 500) raise(SIGUSR1);
  SHOW(rounds);
}
