// Reads Cap'n Proto messages that a hostile peer may have written.
//
// No read leaves the message. Whatever is wrong with it reads as an empty value and sets
// `malformed` for good, so one test after the last getter is enough. Generated headers wrap these
// functions in typed getters; a program itself needs only `cap_message_open`.
#ifndef CAPVM_READER_H
#define CAPVM_READER_H

#include <capvm/language.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

CAP_BEGIN_DECLS

#define CAP_MAX_SEGMENTS 512
#define CAP_MAX_NESTING 64
#define CAP_MESSAGE_CAPS 16

// A slot and a generation in this process's table. Zero names nothing.
typedef uint64_t cap_id;

// Messages are cut from buffers of any declared type.
typedef uint64_t __attribute__((may_alias)) cap_word;

typedef struct __attribute__((may_alias)) {
  cap_id id;
  uint64_t interface_id;
} cap_received;

typedef struct {
  const uint8_t *bytes;
  size_t size;
} cap_data;

// A message being read. It and its bytes must outlive every reader made from it.
typedef struct {
  const cap_word *frame;
  uint32_t segment_count;
  bool malformed;
  bool wrong_interface;  // It is malformed because a capability has another interface.
  bool on_trial;         // Private: this copy only measures the message.
  // How many more words may be visited. Pointers can overlap, so a small message could otherwise
  // stand for endless work. The limit is lifted for a message that proves not to be such a one.
  uint64_t budget;
  const cap_received *caps;
  uint16_t cap_count;
  uint16_t taken;  // One bit for each of `caps` that has found an owner.
  bool (*implements)(cap_id cap, uint64_t interface_id);  // Private: asks the kernel.
} cap_message;

// Where a reader stands. `message` is null in a schema's constants, which need no watching.
typedef struct {
  cap_message *message;
  const cap_word *segment;
  uint32_t segment_words;
  uint32_t depth;
} cap_place;

// All zero is a valid pointer, struct or list: an empty one.
typedef struct {
  cap_place place;
  const cap_word *word;
} cap_pointer;

typedef struct {
  cap_place place;
  const uint8_t *data;
  uint32_t data_bytes;
  uint16_t pointer_count;
} cap_struct;

// Element sizes, numbered as on the wire.
typedef enum {
  CAP_ELEMENT_VOID,
  CAP_ELEMENT_BIT,
  CAP_ELEMENT_BYTE,
  CAP_ELEMENT_TWO_BYTES,
  CAP_ELEMENT_FOUR_BYTES,
  CAP_ELEMENT_EIGHT_BYTES,
  CAP_ELEMENT_POINTER,
  CAP_ELEMENT_STRUCT,
} cap_element;

typedef struct {
  uint32_t count;
  cap_element element;
  cap_struct first;
} cap_list;

// Opens `size` bytes in the standard stream framing, aligned to 8, and returns the root pointer.
// No bytes at all stand for a struct with every field at its default.
cap_pointer cap_message_open(cap_message *message, const void *bytes, size_t size);

cap_struct cap_read_struct(const cap_pointer *pointer);
cap_list cap_read_list(const cap_pointer *pointer, cap_element expected);
const char *cap_read_text(const cap_pointer *pointer);
cap_data cap_read_data(const cap_pointer *pointer);

// Taking makes the caller the owner, so that the runtime does not release the capability with the
// message. Each can be taken once; after that, taking gives zero.
cap_id cap_read_cap(const cap_pointer *pointer, bool take);

// The same for a field of an interface type. A capability of another interface reads as zero.
cap_id cap_read_typed_cap(const cap_pointer *pointer, uint64_t interface_id, bool take);

// Private: whether a pointer leads forward within its own segment, to `words` that lie in bounds
// and within the limits. If so, it charges them and sets `start`. This is the usual case, which the
// getters decide in line; they leave every other, and every refusal, to the functions above.
CAP_INLINE bool cap_follow_near(const cap_pointer *pointer, uint64_t words,
                                const cap_word **start) {
  const cap_place *place = &pointer->place;
  uint64_t distance = 1 + ((uint32_t)*pointer->word >> 2);
  if ((uint64_t)(pointer->word - place->segment) + distance + words > place->segment_words ||
      place->depth >= CAP_MAX_NESTING || words >= place->message->budget) {
    return false;
  }
  place->message->budget -= words;
  *start = pointer->word + distance;
  return true;
}

// Private: `cap_read_struct`, which is quickest if the sender's struct has the sizes given.
CAP_INLINE cap_struct cap_expect_struct(cap_pointer pointer, uint16_t data_words,
                                        uint16_t pointer_count) {
  const uint64_t shape = (uint64_t)data_words << 32 | (uint64_t)pointer_count << 48;
  const uint64_t forward_offset = 0x7ffffffc, empty_struct = 0xfffffffc;
  cap_place place = pointer.place;
  const cap_word *start = pointer.word;
  if (place.message &&
      (shape ? (*pointer.word & ~forward_offset) == shape &&
                   cap_follow_near(&pointer, (uint64_t)data_words + pointer_count, &start)
             : *pointer.word == empty_struct && place.depth < CAP_MAX_NESTING &&
                   place.message->budget)) {
    place.depth++;
    return CAP_LITERAL(cap_struct){place, (const uint8_t *)start, data_words * 8u, pointer_count};
  }
  cap_pointer unusual = pointer;  // Only this copy need be in memory.
  return cap_read_struct(&unusual);
}

// An AnyPointer, or a value of a type parameter, is a `cap_pointer`. Read it with these, or with
// the generated `Point_from_any` or `Point_list_from_any`.
static inline const char *cap_any_text(cap_pointer any) { return cap_read_text(&any); }
static inline cap_id cap_any_cap(cap_pointer any) { return cap_read_cap(&any, false); }
static inline cap_id cap_any_take(cap_pointer any) { return cap_read_cap(&any, true); }

CAP_INLINE cap_data cap_any_data(cap_pointer any) {
  const uint64_t kind_and_sign = 0x780000003, forward_to_bytes = 0x200000001;
  const cap_word *start;
  if (any.place.message && (*any.word & kind_and_sign) == forward_to_bytes) {
    size_t size = *any.word >> 35;
    if (cap_follow_near(&any, (size + 7) / 8, &start)) {
      return CAP_LITERAL(cap_data){(const uint8_t *)start, size};
    }
  }
  cap_pointer unusual = any;
  return cap_read_data(&unusual);
}

typedef enum { CAP_ANY_NULL, CAP_ANY_STRUCT, CAP_ANY_LIST, CAP_ANY_CAPABILITY } cap_any_kind;

// Text and Data are lists. A pointer that is malformed is null.
cap_any_kind cap_any_which(cap_pointer any);

// These visit all that a pointer leads to, without a schema, and set `malformed` if any is bad.
void cap_check_any(cap_pointer any);
void cap_check_any_struct(cap_pointer any);
void cap_check_any_list(cap_pointer any);

// An element of any list but one of bits, seen as a struct. Past the end, it is empty.
cap_struct cap_list_element(const cap_list *list, uint32_t index);
bool cap_list_bit(const cap_list *list, uint32_t index);

static inline cap_pointer cap_field(const cap_struct *s, uint16_t index) {
  if (index >= s->pointer_count) return CAP_EMPTY(cap_pointer);
  return CAP_LITERAL(cap_pointer){s->place, (const cap_word *)(s->data + s->data_bytes) + index};
}

static inline bool cap_is_null(cap_pointer pointer) { return !pointer.word || !*pointer.word; }

// A schema's constant or default: one segment, whose first word is the root pointer.
static inline cap_pointer cap_constant(const uint64_t *words, uint32_t count) {
  return CAP_LITERAL(cap_pointer){{NULL, words, count, 0}, words};
}

// The scalar of `size` bytes at byte `offset`, or zero if the sender's schema is too old for it.
static inline uint64_t cap_get_scalar(const cap_struct *s, uint32_t offset, uint32_t size) {
  uint64_t bits = 0;
  if (offset + size > s->data_bytes) return 0;
  switch (size) {
    case 1:
      return s->data[offset];
    case 2:
      __builtin_memcpy(&bits, s->data + offset, 2);
      return bits;
    case 4:
      __builtin_memcpy(&bits, s->data + offset, 4);
      return bits;
    default:
      __builtin_memcpy(&bits, s->data + offset, 8);
      return bits;
  }
}

static inline bool cap_get_bit(const cap_struct *s, uint32_t bit) {
  return cap_get_scalar(s, bit / 8, 1) >> bit % 8 & 1;
}

typedef union {
  uint32_t bits;
  float value;
} cap_float32;

typedef union {
  uint64_t bits;
  double value;
} cap_float64;

static inline float cap_float32_of(uint32_t bits) { return (CAP_LITERAL(cap_float32){bits}).value; }

static inline double cap_float64_of(uint64_t bits) {
  return (CAP_LITERAL(cap_float64){bits}).value;
}

static inline uint32_t cap_float32_bits(float value) {
  cap_float32 number;
  number.value = value;
  return number.bits;
}

static inline uint64_t cap_float64_bits(double value) {
  cap_float64 number;
  number.value = value;
  return number.bits;
}

CAP_END_DECLS

#endif
