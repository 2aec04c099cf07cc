// Resource limits. They are the program's own affair, as only quotas bind it.
#ifndef LAYER_LIMITS_H
#define LAYER_LIMITS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/resource.h>

void limits_start(void);

// Maps the first thread's stack, with room for its arguments. Without memory, it gives an error.
long map_first_stack(uint64_t argument_bytes, bool is_executable);

long sys_prlimit(int pid, int resource, const struct rlimit *wanted, struct rlimit *old);

#endif
