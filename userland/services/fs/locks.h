// Advisory locks on ranges of bytes.
#ifndef LOCKS_H
#define LOCKS_H

#include "handle.h"

#define MAX_LOCKS 4096

FileError locks_set(handle *file, File_lock_params params, File_lock_results_builder results);
void locks_release(handle *file);

#endif
