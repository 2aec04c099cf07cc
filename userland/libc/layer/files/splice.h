// Moving data into and out of pipes without the program's buffers.
#ifndef LAYER_SPLICE_H
#define LAYER_SPLICE_H

#include <sys/types.h>

long sys_splice(int from, off_t *from_offset, int to, off_t *to_offset, size_t size,
                unsigned flags);
long sys_tee(int from, int to, size_t size, unsigned flags);

#endif
