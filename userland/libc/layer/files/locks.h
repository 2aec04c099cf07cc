// Advisory locks. Those of `fcntl` belong to the pid, and the others to the open file.
#ifndef LAYER_LOCKS_H
#define LAYER_LOCKS_H

#include "files/description.h"

long lock_range(description *target, int command, struct flock *range);
long lock_whole(description *target, int operation);
void unlock_file(description *target, int pid);

#endif
