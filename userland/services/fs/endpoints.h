// Each handle is an endpoint of its own, so the kernel says when its last client is gone, however
// that client ended and whatever calls it left waiting.
#ifndef ENDPOINTS_H
#define ENDPOINTS_H

#include "handle.h"

// Each makes a handle like `model`, and gives a capability for the reply in hand to copy, or zero
// if there is no room.
cap_id lend_file(handle model);
cap_id lend_directory(scope within);

// Has a capability released once the reply in hand has copied it, and returns it.
cap_id lend(cap_id cap);

// Serves until no client is left.
void serve(cap_id endpoint, node *root, uint32_t most_open, const Directory_handlers *directories,
           const File_handlers *files);

#endif
