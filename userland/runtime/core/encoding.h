// The layout of Cap'n Proto pointers, shared by the reader and the builder.
#ifndef CAPVM_ENCODING_H
#define CAPVM_ENCODING_H

#include <capvm/reader.h>

// For the few functions that every call goes through. On an emulated CPU, a return and a value
// passed through memory cost far more than the code that inlining repeats.
#define HOT __attribute__((flatten))

enum { KIND_STRUCT, KIND_LIST, KIND_FAR, KIND_CAP };

#define MAX_LIST_COUNT ((1u << 29) - 1)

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

// For copying and checking, which know no schema: a list with whatever elements it has.
cap_list cap_read_any_list(const cap_pointer *pointer);

#endif
