// The offsets that assembly code needs. thread.h checks them.
#ifndef LAYER_OFFSETS_H
#define LAYER_OFFSETS_H

// From GS.
#define THREAD_ATTENTION (-24)
#define THREAD_SCRATCH (-16)
#define THREAD_FRAME (-8)

// In a `cap_fault`.
#define FRAME_REGISTERS 32
#define FRAME_RIP 160
#define FRAME_FLAGS 168
#define FRAME_XMM 352

#endif
