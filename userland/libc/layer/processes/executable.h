// Reading the headers of a program.
#ifndef LAYER_EXECUTABLE_H
#define LAYER_EXECUTABLE_H

#include <elf.h>

#include "files/description.h"

#define MAX_PROGRAM_HEADERS 64

typedef struct {
  Elf64_Ehdr header;
  Elf64_Phdr segments[MAX_PROGRAM_HEADERS];
} executable;

#define FOR_EACH_SEGMENT(name, of)                                                            \
  for (const Elf64_Phdr *name = (of)->segments; name < (of)->segments + (of)->header.e_phnum; \
       name++)

// Gives ENOEXEC unless it is a program for x86-64.
long read_executable(description *file, executable *result);

// Gives an empty path if the program has none.
long read_interpreter(description *file, const executable *program, char path[PATH_MAX]);

// Gives the version of the layer that `capvm cc` linked into it, or one of these.
enum { HAS_NO_LAYER = 0, IS_FOR_LINUX = INT_MAX };
long classify_executable(description *file, const executable *program);

#endif
