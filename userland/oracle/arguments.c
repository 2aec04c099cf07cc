#include "oracle.h"

int main(int argc, char **argv, char **envp) {
  for (int i = 1; i < argc; i++) printf("%d: <%s>\n", i, argv[i]);
  SHOW(argv[argc] == NULL && envp[0] == NULL);
  for (int option; (option = getopt(argc, argv, "vn:")) != -1;) {
    printf("-%c %s\n", option, option == 'n' ? optarg : "");
  }
  argv[1][0] = '+';
  puts(argv[1]);
  setenv("B", "2", 0);
  putenv("A=1");
  setenv("B", "3", 1);
  for (char **variable = environ; *variable; variable++) puts(*variable);
}
