#include "oracle.h"

int main(void) {
  puts("before");
  fflush(stdout);
  int saved = dup(1), file = open("log", O_WRONLY | O_CREAT, 0644);
  dup2(file, 1);
  close(file);
  SHOW(saved);
  dup2(2, 1);
  SHOW(dup2(1, 1));
  dup2(saved, 1);
  show_file("log");
  SHOW(dup2(50, 51));
  SHOW(dup3(1, 1, 0));
  SHOW(fcntl(1, F_DUPFD_CLOEXEC, 20));
  SHOW(fcntl(20, F_GETFD));
  SHOW(fcntl(dup(20), F_GETFD));
  close(0);
  SHOW(open("log", O_RDONLY));
  SHOW(getchar());
}
