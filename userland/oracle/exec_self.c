// status: 6
#include "oracle.h"

int main(int argc, char **argv) {
  if (argc == 2) {
    printf("%s %s\n", argv[0], argv[1]);
    for (char **variable = environ; *variable; variable++) puts(*variable);
    show_rest(3);
    SHOW(fcntl(4, F_GETFD));
    SHOW(umask(0));
    SHOW(signal(SIGUSR1, SIG_DFL) == SIG_IGN && signal(SIGUSR2, SIG_DFL) == SIG_DFL);
    show_file("kept");
    show_wait((pid_t)lseek(5, 0, SEEK_CUR), 0);
    return 6;
  }
  mkdir("a folder", 0755);
  chdir("a folder");
  make_file("kept", "0123456789");
  lseek(open("kept", O_RDONLY), 4, SEEK_SET);
  open("kept", O_RDONLY | O_CLOEXEC);
  umask(077);
  signal(SIGUSR1, SIG_IGN);
  signal(SIGUSR2, exit);
  pid_t pid;
  IN_CHILD(pid) abort();
  lseek(open("kept", O_RDONLY), pid, SEEK_SET);  // Passes the pid on, unprinted.
  execle(argv[0], "renamed", "again", NULL, (char *[]){"A=1", "B=two words", NULL});
}
