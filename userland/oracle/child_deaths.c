#include "oracle.h"

int main(void) {
  volatile int zero = 0, one = 1;
  for (int how = 0; how < 7; how++) {
    pid_t pid;
    IN_CHILD(pid) {
      if (how == 0) abort();
      if (how == 1) exit(134);
      if (how == 2) *(volatile int *)(long)zero = 1;
      if (how == 3) exit(one / zero);
      if (how == 4) __builtin_trap();
      if (how == 5) raise(SIGKILL);
      _exit(-1);
    }
    show_wait(pid, 0);
  }
}
