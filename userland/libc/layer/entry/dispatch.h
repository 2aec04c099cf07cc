// Picks the function for each syscall.
#ifndef LAYER_DISPATCH_H
#define LAYER_DISPATCH_H

#include <capvm/capvm.h>

long dispatch(cap_fault *registers);

#endif
