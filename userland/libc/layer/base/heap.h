// The layer's own memory, apart from the program's `malloc`.
#ifndef LAYER_HEAP_H
#define LAYER_HEAP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Reserves the addresses that the heap grows into.
void heap_start(void);

// The memory is zeroed. Null if there is none, or if the size is above 16 MiB.
void *heap_take(size_t size);

// The size is that which it was taken with. Null is ignored.
void heap_give(void *block, size_t size);

#define HEAP_NEW(type) ((type *)heap_take(sizeof(type)))
#define HEAP_FREE(pointer) heap_give((pointer), sizeof *(pointer))

bool is_layer_heap(uint64_t address);

// layer.ld puts all the layer's variables between these two, on pages of their own.
extern char layer_variables_start[] __attribute__((visibility("hidden")));
extern char layer_variables_end[] __attribute__((visibility("hidden")));

#endif
