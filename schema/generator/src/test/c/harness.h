// The C side of the tests, compiled for the host with sanitizers. `main` runs one case by name.
#ifndef HARNESS_H
#define HARNESS_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sink.capnp.h"

#define CHECK(condition)                                                     \
  do {                                                                       \
    if (!(condition)) {                                                      \
      fprintf(stderr, "%s:%d: false: %s\n", __FILE__, __LINE__, #condition); \
      exit(1);                                                               \
    }                                                                        \
  } while (0)

#define CHECK_TEXT(actual, expected) CHECK(strcmp(actual, expected) == 0)

// Standard input, in a block of just its size, so that the sanitizer sees any read beyond it.
cap_data read_input(void);
void write_output(cap_builder *builder);

// values.c
void fill_sink(Sink_builder sink);
void read_sink(void);
void write_sink(void);
void copy_sink(void);
void read_defaults(void);
void write_defaults(void);
void read_constants(void);
void switch_unions(void);
void carry_capabilities(void);

// limits.c
void refuse_bad_pointers(void);
void reread_freely(void);
void refuse_shared_subtrees(void);
void follow_double_far(void);
void survive_mutations(void);
void overflow_cleanly(void);

// generics.c
void read_open(void);
void write_open(void);
void carry_capability_lists(void);

// format.c
void format_as_libc(void);

#endif
