// The files of /proc and /sys that runtimes read. They tell only of the process itself.
#ifndef LAYER_PROC_H
#define LAYER_PROC_H

#include "files/description.h"

// Opens one by its canonical path, in which the process is called `self`. Gives ENOENT for others.
long open_proc(const char *path, description **result);

#endif
