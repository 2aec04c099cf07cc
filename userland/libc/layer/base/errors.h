// How the layer reports failure: a function that returns `long` gives a result or a negated errno.
#ifndef LAYER_ERRORS_H
#define LAYER_ERRORS_H

#include <capvm/capvm.h>
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "files.capnp.h"

// Returns from the calling function if the expression gives an error.
#define TRY(expression)            \
  do {                             \
    long tried_ = (expression);    \
    if (tried_ < 0) return tried_; \
  } while (0)

// Returns EPERM from the calling function if the capability was not granted.
#define NEED(cap, name) TRY((cap) ? 0 : refuse(EPERM, "it holds no " name))

// Fails where Linux would not. The reason, a literal, goes into a note in the trace.
long refuse(int error, const char *reason);

long errno_of(cap_status status);

// It takes a pointer, so that the call that fills it in can be the first argument.
long file_errno_of(cap_status status, const FileError *error);

#endif
