// `fork`, `vfork` and `clone`.
#ifndef LAYER_FORK_H
#define LAYER_FORK_H

#include <capvm/capvm.h>

long sys_clone(cap_fault *registers, long flags, uint64_t stack, int *parent_id, uint32_t *child_id,
               uint64_t tls);

#endif
