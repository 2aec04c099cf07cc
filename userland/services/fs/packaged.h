// The boot image's files. A directory reads its part of the package's list when it is first looked
// into, so the start does not depend on how many files there are.
#ifndef PACKAGED_H
#define PACKAGED_H

#include "node.h"

// Shows the files of the BootPackage, if one was granted, under `root`.
void packaged_attach(node *root);

// Adds the entries that a directory has yet to list. It must come before any use of them. After a
// failure, for want of room, it can be tried again.
FileError packaged_load(node *directory);

#endif
