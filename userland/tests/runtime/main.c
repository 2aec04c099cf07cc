#include "cases.h"

char **arguments;

int main(int argc, char **argv) {
  EXPECT(argc >= 2 && argv[argc] == NULL);
  arguments = argv;
#define RUN_IF_NAMED(name) \
  if (strcmp(argv[1], #name) == 0) return name(), 0;
  CASES(RUN_IF_NAMED)
  cap_die("there is no case %s", argv[1]);
}
