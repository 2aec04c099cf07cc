// The handlers of directory.c and file.c. A request's context is its handle.
#ifndef INTERFACES_H
#define INTERFACES_H

#include "files.capnp.h"

extern const Directory_handlers directory_handlers;
extern const File_handlers file_handlers;

#endif
