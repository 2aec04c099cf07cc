#include "oracle.h"

int main(void) {
  int gate[2], status, sum = 0;
  SHOW(wait(NULL));
  pipe(gate);
  for (int i = 1; i <= 80; i++) {
    pid_t pid;
    IN_CHILD(pid) {
      close(gate[1]);
      read(gate[0], &status, 1);
      usleep(i * 7 % 10 * 500);
      _exit(i);
    }
  }
  SHOW(waitpid(-1, &status, WNOHANG));
  SHOW(waitpid(getpid(), &status, 0));
  close(gate[1]);
  while (wait(&status) > 0) sum += WEXITSTATUS(status);
  printf("%d %s\n", sum, strerror(errno));
}
