// The memory that a `vfork` child seems to share with its parent.
//
// The child is an ordinary copy. It takes write access away from its memory, keeps each page as it
// was at the first write, and in the end sends the bytes that differ to its parent, which has been
// waiting. That is how `posix_spawn` learns why a program could not be started.
#ifndef LAYER_VFORK_H
#define LAYER_VFORK_H

#include <capvm/capvm.h>

typedef struct change_log change_log;

// In the parent, before and after the fork. The second applies the changes, and frees the log.
long vfork_prepare(change_log **result);
void vfork_finish(change_log *log);

// In every child. The log is null unless it came from `vfork`.
void vfork_track(change_log *log);

// Returns whether the fault was only a first write, which can now be repeated.
bool vfork_handles(const cap_fault *fault);

// In the child, before it executes or ends.
void vfork_report(void);
void vfork_release_parent(void);

#endif
