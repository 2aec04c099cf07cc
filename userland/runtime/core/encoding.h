// The layout of Cap'n Proto pointers, shared by the reader and the builder.
#ifndef CAPVM_ENCODING_H
#define CAPVM_ENCODING_H

#include <capvm/builder.h>

// For the few functions that every call goes through. On an emulated CPU, a return and a value
// passed through memory cost far more than the code that inlining repeats.
#define HOT __attribute__((flatten))

// For what those functions seldom need, and should not take in.
#define OUT_OF_LINE __attribute__((noinline))

enum { KIND_STRUCT, KIND_LIST, KIND_FAR, KIND_CAP };

static inline unsigned kind_of(uint64_t word) { return word & 3; }

// In words, from the end of the pointer.
static inline int64_t offset_of(uint64_t word) { return (int32_t)word >> 2; }

static inline uint16_t data_words_of(uint64_t word) { return (uint16_t)(word >> 32); }

static inline uint16_t pointer_count_of(uint64_t word) { return (uint16_t)(word >> 48); }

static inline uint64_t struct_word(uint32_t offset, uint16_t data_words, uint16_t pointer_count) {
  return offset << 2 | (uint64_t)data_words << 32 | (uint64_t)pointer_count << 48;
}

static inline uint64_t list_word(uint32_t offset, cap_element element, uint64_t count) {
  return KIND_LIST | offset << 2 | (uint64_t)element << 32 | count << 35;
}

static inline uint32_t element_data_bytes(cap_element element) {
  bool whole_bytes = element >= CAP_ELEMENT_BYTE && element <= CAP_ELEMENT_EIGHT_BYTES;
  return whole_bytes ? 1u << (element - CAP_ELEMENT_BYTE) : 0;
}

// The size of a list of anything but structs.
static inline uint64_t list_words(cap_element element, uint64_t count) {
  if (element == CAP_ELEMENT_BIT) return (count + 63) / 64;
  if (element == CAP_ELEMENT_POINTER) return count;
  return (count * element_data_bytes(element) + 7) / 8;
}

// These two are `cap_builder_finish` and `cap_copy_bytes`, for the HOT functions.

static inline size_t finish_message(cap_builder *builder) {
  uint32_t used = builder->used, transfer_count = builder->transfer_count;
  if (transfer_count && transfer_count * 2u > builder->capacity - used) builder->overflowed = true;
  if (builder->overflowed) return 0;
  builder->words[0] = (uint64_t)(used - 1) << 32;
  cap_transfer *transfers = (cap_transfer *)(builder->words + used);
  for (unsigned i = 0; i < transfer_count; i++) transfers[i] = builder->transfers[i];
  return used * (size_t)8;
}

// Most copies are short, and then a loop beats the set-up of `rep movs` on an emulated CPU.
static inline void copy_bytes(void *to, const void *from, size_t size) {
  typedef uint64_t __attribute__((may_alias, aligned(1))) unaligned_word;
  unaligned_word *next = to;
  const unaligned_word *source = from;
  for (; size >= 32; size -= 32, next += 4, source += 4) {
    next[0] = source[0];
    next[1] = source[1];
    next[2] = source[2];
    next[3] = source[3];
  }
  if (size == 0) return;
  for (; size >= 8; size -= 8) *next++ = *source++;
  for (size_t i = 0; i < size; i++) ((uint8_t *)next)[i] = ((const uint8_t *)source)[i];
}

// The traversal limit is high enough that most messages are done with before it is reached.
static inline uint64_t budget_for(size_t size) {
  enum { PER_WORD = 16, FLOOR = 65536 };
  return size / 8 * PER_WORD + FLOOR;
}

// `cap_message_open`, with a message of one sound segment decided in line.
static inline void open_message(cap_pointer *root, cap_message *message, const void *bytes,
                                size_t size) {
  const cap_word *frame = bytes;
  if (size == 0 || (size | (uintptr_t)bytes) % 8 || size / 8 > UINT32_MAX ||
      frame[0] != (size / 8 - 1) << 32 || size == 8) {
    *root = cap_message_open(message, bytes, size);
    return;
  }
  *message = (cap_message){.frame = frame, .segment_count = 1, .budget = budget_for(size)};
  *root = (cap_pointer){{message, frame + 1, (uint32_t)(size / 8 - 1), 0}, frame + 1};
}

// For copying and checking, which know no schema: a list with whatever elements it has.
cap_list cap_read_any_list(const cap_pointer *pointer);

#endif
