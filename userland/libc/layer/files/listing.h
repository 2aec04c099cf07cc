// Listing directories.
#ifndef LAYER_LISTING_H
#define LAYER_LISTING_H

#include "files/description.h"

// Adds an entry to a generated directory. The type is a DT_ constant.
void generate_entry(description *directory, const char *name, uint8_t type);

long sys_getdents64(int fd, uint8_t *to, size_t size);

#endif
