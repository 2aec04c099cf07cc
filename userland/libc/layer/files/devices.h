// The console and the source of random bytes, which the kernel serves.
#ifndef LAYER_DEVICES_H
#define LAYER_DEVICES_H

#include "files/description.h"

extern const description_methods console_methods;  // For INPUT, OUTPUT and ERROR.
extern const description_methods random_methods;

// The position of a RANDOM description is the minor number of its device.
enum { RANDOM_MINOR = 8, URANDOM_MINOR };

bool is_terminal(const description *target);

// Answers a request that only a terminal knows.
long control_terminal(description *target, unsigned request, void *argument);

long sys_getrandom(void *to, size_t size, unsigned flags);

#endif
