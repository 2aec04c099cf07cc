// The offsets that entry.S needs. layer.h checks them.
#ifndef THREAD_LAYOUT_H
#define THREAD_LAYOUT_H

#define THREAD_STACK_TOP 328
#define THREAD_PROGRAM_FLAGS 336
#define FRAME_SSE_BYTES 256
#define FRAME_BYTES 384

#endif
