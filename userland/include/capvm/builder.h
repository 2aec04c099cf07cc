// Builds a Cap'n Proto message of one segment in the caller's buffer.
//
// What does not fit is dropped and sets `overflowed` for good, so one test at the end is enough.
// Only the words that get used are zeroed: a large buffer costs nothing. Generated headers wrap
// these functions in typed setters.
#ifndef CAPVM_BUILDER_H
#define CAPVM_BUILDER_H

#include <capvm/reader.h>

CAP_BEGIN_DECLS

// A capability on its way into a message, as the ring takes it.
typedef struct __attribute__((may_alias)) {
  cap_id id;
  uint32_t mode;
  uint32_t reserved;
} cap_transfer;

// The sender keeps the capability.
static inline cap_transfer cap_copy(cap_id id) { return CAP_LITERAL(cap_transfer){id, 0, 0}; }

// The sender loses the capability, if the message is delivered.
static inline cap_transfer cap_move(cap_id id) { return CAP_LITERAL(cap_transfer){id, 1, 0}; }

typedef struct {
  cap_word *words;
  uint32_t capacity;
  uint32_t used;
  bool overflowed;
  uint16_t transfer_count;
  cap_transfer transfers[CAP_MESSAGE_CAPS];
} cap_builder;

// A pointer to be written. After an overflow `word` and `data` are null, and writes do nothing.
typedef struct {
  cap_builder *builder;
  cap_word *word;
} cap_slot;

typedef struct {
  cap_builder *builder;
  uint8_t *data;
  uint32_t data_bytes;
  uint16_t pointer_count;
} cap_struct_builder;

typedef struct {
  uint32_t count;
  cap_struct_builder first;
} cap_list_builder;

// The frame's one word, and the root pointer.
#define CAP_HEADER_WORDS 2

// The most elements that a list can have, and so the most words that a message can.
#define CAP_MAX_LIST_COUNT ((1u << 29) - 1)

// Starts a message in `size` bytes aligned to 8, and returns the place of its root.
CAP_INLINE cap_slot cap_builder_open(cap_builder *builder, void *buffer, size_t size) {
  bool fits = size / 8 >= CAP_HEADER_WORDS;
  cap_word *root = fits ? (cap_word *)buffer + 1 : NULL;
  if (fits) *root = 0;
  builder->words = (cap_word *)buffer;
  builder->capacity = size / 8 < CAP_MAX_LIST_COUNT ? (uint32_t)(size / 8) : CAP_MAX_LIST_COUNT;
  builder->used = fits ? CAP_HEADER_WORDS : 0;
  builder->overflowed = !fits;
  builder->transfer_count = 0;
  return CAP_LITERAL(cap_slot){builder, root};
}

// Frames the message and puts its transfers behind it. Returns its size without them, or zero
// after an overflow.
size_t cap_builder_finish(cap_builder *builder);

// Private: takes room for the object that `slot` will point to, and leaves it as it was.
CAP_INLINE cap_word *cap_reserve_words(cap_slot slot, uint64_t words) {
  cap_builder *builder = slot.builder;
  uint32_t used = builder->used;
  if (!slot.word || words > builder->capacity - used) {
    builder->overflowed = true;
    return NULL;
  }
  builder->used = used + (uint32_t)words;
  return builder->words + used;
}

CAP_INLINE cap_struct_builder cap_init_struct(cap_slot slot, uint16_t data_words,
                                              uint16_t pointer_count) {
  uint32_t words = (uint32_t)data_words + pointer_count;
  cap_word *start = cap_reserve_words(slot, words);
  if (start) {
    // Volatile, or the compiler might call memset, which not every program has.
    for (uint32_t i = 0; i < words; i++) ((volatile cap_word *)start)[i] = 0;
    // An empty struct points at its own pointer, as all zero would mean null.
    uint32_t offset = words ? (uint32_t)(start - slot.word - 1) : UINT32_MAX;
    *slot.word = offset << 2 | (uint64_t)data_words << 32 | (uint64_t)pointer_count << 48;
  }
  return CAP_LITERAL(cap_struct_builder){slot.builder, (uint8_t *)start, data_words * 8u,
                                         pointer_count};
}

cap_list_builder cap_init_list(cap_slot slot, cap_element element, size_t count);
cap_list_builder cap_init_struct_list(cap_slot slot, uint16_t data_words, uint16_t pointer_count,
                                      size_t count);

// A null `text` and a zero id leave a null pointer.
void cap_write_text(cap_slot slot, const char *text);
void cap_write_cap(cap_slot slot, cap_transfer transfer);

// Returns where the bytes went. If `bytes` is null, they are zero, for the caller to fill in.
uint8_t *cap_write_data(cap_slot slot, const void *bytes, size_t size);

// Deep copies from another message, with the fields that this schema does not know. Capabilities
// in them are sent as by `cap_copy`.
void cap_write_struct(cap_slot slot, const cap_struct *source);
void cap_write_list(cap_slot slot, const cap_list *source);
void cap_write_any(cap_slot slot, cap_pointer source);

// An index past the end counts as an overflow.
cap_struct_builder cap_list_builder_element(const cap_list_builder *list, uint32_t index);
void cap_list_set_bit(const cap_list_builder *list, uint32_t index, bool value);

static inline cap_slot cap_field_slot(const cap_struct_builder *s, uint16_t index) {
  return CAP_LITERAL(cap_slot){s->builder,
                               s->data ? (cap_word *)(s->data + s->data_bytes) + index : NULL};
}

static inline void cap_clear_field(const cap_struct_builder *s, uint16_t index) {
  if (s->data) *cap_field_slot(s, index).word = 0;
}

static inline void cap_set_scalar(const cap_struct_builder *s, uint32_t offset, uint32_t size,
                                  uint64_t bits) {
  if (!s->data) return;
  switch (size) {
    case 1:
      s->data[offset] = (uint8_t)bits;
      break;
    case 2:
      __builtin_memcpy(s->data + offset, &bits, 2);
      break;
    case 4:
      __builtin_memcpy(s->data + offset, &bits, 4);
      break;
    default:
      __builtin_memcpy(s->data + offset, &bits, 8);
  }
}

static inline void cap_set_bit(const cap_struct_builder *s, uint32_t bit, bool value) {
  if (!s->data) return;
  uint8_t *byte = s->data + bit / 8;
  *byte = (uint8_t)((*byte & ~(1u << bit % 8)) | (unsigned)value << bit % 8);
}

// `strlen`, `strcmp` and `memcpy` for code that must link with any C library, or none.
size_t cap_text_length(const char *text);
bool cap_text_equal(const char *a, const char *b);
void cap_copy_bytes(void *to, const void *from, size_t size);

CAP_END_DECLS

#endif
