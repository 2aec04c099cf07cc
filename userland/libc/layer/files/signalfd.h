// Reading signals from a descriptor.
#ifndef LAYER_SIGNALFD_H
#define LAYER_SIGNALFD_H

#include "base/thread.h"
#include "files/description.h"

// The position of a SIGNALS description is its set of signals.
extern const description_methods signals_methods;

long sys_signalfd4(int fd, const signal_set *mask, size_t size, int flags);

#endif
