// The rules for making a File. Each gives a capability for the reply in hand to copy.
#ifndef OPENING_H
#define OPENING_H

#include "handle.h"

FileError open_path(scope within, const char *path, uint8_t flags, uint16_t mode, cap_id *file,
                    FileKind *kind);
FileError open_again(const handle *existing, uint8_t flags, cap_id *file);

// For a node that has just been made, and has no name. Gives zero if there is no room.
cap_id open_unnamed(scope within, node *file, uint8_t access);

#endif
