// A small heap with constant-time operations. A block of up to 16 KiB has a power of two as its
// size, and is reused only at that size. A larger one is a mapping of its own.
#include <capvm/capset.h>
#include <capvm/freestanding.h>
#include <capvm/memory.capnp.h>
#include <capvm/thread.h>

#define PAGE_BYTES 4096
#define SMALLEST_SHIFT 5
#define LARGEST_SHIFT 14
#define LARGEST_BLOCK ((size_t)1 << LARGEST_SHIFT)
#define ARENA_BYTES (4 * LARGEST_BLOCK)

// Its 16 bytes keep what follows aligned for any type.
typedef struct block {
  size_t size;  // With this header.
  struct block *next_free;
} block;

static cap_mutex lock;
static block *free_blocks[LARGEST_SHIFT + 1];
static uint8_t *arena;
static size_t arena_left;

static void *map(size_t size) {
  uint64_t address;
  cap_id memory = cap_find_interface(VirtualMemory_ID);
  if (VirtualMemory_map(memory, 0, size, PERMIT_READ | PERMIT_WRITE, &address)) return NULL;
  return (void *)address;
}

static unsigned shift_for(size_t size) {
  return size <= 1u << SMALLEST_SHIFT ? SMALLEST_SHIFT : 64 - (unsigned)__builtin_clzl(size - 1);
}

static block *take_small(unsigned shift) {
  block *found = free_blocks[shift];
  if (found) {
    free_blocks[shift] = found->next_free;
    return found;
  }
  size_t size = (size_t)1 << shift;
  if (arena_left < size) {
    uint8_t *fresh = map(ARENA_BYTES);
    if (!fresh) return NULL;
    arena = fresh;
    arena_left = ARENA_BYTES;
  }
  arena_left -= size;
  found = (block *)(arena + arena_left);
  found->size = size;
  return found;
}

void *malloc(size_t size) {
  if (size > PTRDIFF_MAX) return NULL;
  size += sizeof(block);
  block *found;
  if (size <= LARGEST_BLOCK) {
    cap_mutex_lock(&lock);
    found = take_small(shift_for(size));
    cap_mutex_unlock(&lock);
  } else {
    size = (size + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
    found = map(size);
    if (found) found->size = size;
  }
  return found ? found + 1 : NULL;
}

void free(void *memory) {
  if (!memory) return;
  block *freed = (block *)memory - 1;
  if (freed->size > LARGEST_BLOCK) {
    VirtualMemory_unmap(cap_find_interface(VirtualMemory_ID), (uintptr_t)freed, freed->size);
    return;
  }
  block **list = &free_blocks[shift_for(freed->size)];
  cap_mutex_lock(&lock);
  freed->next_free = *list;
  *list = freed;
  cap_mutex_unlock(&lock);
}

void *calloc(size_t count, size_t size) {
  size_t total;
  if (__builtin_mul_overflow(count, size, &total)) return NULL;
  void *memory = malloc(total);
  // A fresh mapping is zero already, and stays untouched until it is used.
  return memory && total <= LARGEST_BLOCK ? memset(memory, 0, total) : memory;
}

void *realloc(void *memory, size_t size) {
  if (!memory) return malloc(size);
  size_t room = ((block *)memory - 1)->size - sizeof(block);
  if (size <= room) return memory;
  void *larger = malloc(size);
  if (!larger) return NULL;
  memcpy(larger, memory, room);
  free(memory);
  return larger;
}

char *strdup(const char *text) {
  char *copy = malloc(strlen(text) + 1);
  return copy ? strcpy(copy, text) : NULL;
}
