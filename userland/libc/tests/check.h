// For programs that check what has no counterpart on Linux. argv[1] names the case to run.
#ifndef CHECK_H
#define CHECK_H

#include <assert.h>
#include <capvm/capvm.h>
#include <capvm/files.capnp.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define FAILS(call, error) assert((errno = 0, (long)(call) == -1 && errno == (error)))

#define RUN_CASE(name)           \
  if (!strcmp(argv[1], #name)) { \
    name();                      \
    return puts("passed") < 0;   \
  }

#endif
