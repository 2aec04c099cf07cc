// Blocks have sizes that are powers of two, and a freed one waits for another request of its size.
#include "base/heap.h"

#include "base/errors.h"
#include "base/lock.h"
#include "base/process.h"

#define SMALLEST_CLASS 6
#define LARGEST_CLASS 24
#define HEAP_START 0x7f0000000000ul
#define HEAP_BYTES (1ul << 30)
#define GROWTH_BYTES (64ul << 10)

// Enough for a process that may not map memory.
static _Alignas(64) uint8_t first_bytes[32 << 10];
static size_t first_used, heap_used, heap_mapped;
static void *freed[LARGEST_CLASS + 1];

void heap_start(void) {
  if (caps.memory) VirtualMemory_map(caps.memory, HEAP_START, HEAP_BYTES, 0, NULL);
}

static int class_of(size_t size) {
  return size <= 1 << SMALLEST_CLASS ? SMALLEST_CLASS : 64 - __builtin_clzl(size - 1);
}

static void *fresh(size_t size) {
  if (size <= sizeof first_bytes - first_used) return first_bytes + (first_used += size) - size;
  if (size > HEAP_BYTES - heap_used) return NULL;
  if (heap_used + size > heap_mapped) {
    size_t wanted = roundup(heap_used + size, GROWTH_BYTES);
    cap_status status = VirtualMemory_protect(caps.memory, HEAP_START + heap_mapped,
                                              wanted - heap_mapped, PERMIT_READ | PERMIT_WRITE);
    if (status != CAP_OK) return NULL;
    heap_mapped = wanted;
  }
  return (void *)(HEAP_START + (heap_used += size) - size);
}

void *heap_take(size_t size) {
  int class = class_of(size);
  if (class > LARGEST_CLASS) return NULL;
  LOCKED;
  void **block = freed[class];
  if (!block) return fresh((size_t)1 << class);
  freed[class] = *block;
  return memset(block, 0, size);
}

void heap_give(void *block, size_t size) {
  if (!block) return;
  LOCKED;
  *(void **)block = freed[class_of(size)];
  freed[class_of(size)] = block;
}

bool is_layer_heap(uint64_t address) { return address - HEAP_START < HEAP_BYTES; }
