// Hostile messages and full buffers.
#include "harness.h"

#define ONE_SEGMENT(words) ((uint64_t)(words) << 32)
#define STRUCT(offset, data, pointers) \
  ((uint32_t)(offset) << 2 | (uint64_t)(data) << 32 | (uint64_t)(pointers) << 48)
#define LIST(offset, element, count) \
  (1 | (uint32_t)(offset) << 2 | (uint64_t)(element) << 32 | (uint64_t)(count) << 35)
#define FAR(segment, offset, double_pad) \
  (2 | (double_pad) << 2 | (offset) << 3 | (uint64_t)(segment) << 32)

// The indexes of some of Sink's pointers.
enum { TEXT = 0, CHILD = 3, VOID_LIST = 4, BOOL_LIST = 5, INT64_LIST = 9, STRUCT_LIST = 19 };

static bool malformed(const uint64_t *words, size_t size) {
  void *exact = memcpy(malloc(size), words, size);
  cap_message message;
  Sink_open(&message, exact, size);
  free(exact);
  return message.malformed;
}

#define MALFORMED(...) \
  malformed((const uint64_t[]){__VA_ARGS__}, sizeof(const uint64_t[]){__VA_ARGS__})

// A Sink whose last pointer is `pointer`, followed by one word.
static bool bad_field(unsigned index, uint64_t pointer, uint64_t next) {
  uint64_t words[32] = {ONE_SEGMENT(index + 3), STRUCT(0, 0, index + 1)};
  words[index + 2] = pointer;
  words[index + 3] = next;
  return malformed(words, (index + 4) * 8);
}

static bool too_deep(unsigned depth) {
  static cap_word buffer[4096];
  cap_builder builder;
  Sink_builder sink = Sink_build(&builder, buffer, sizeof buffer);
  while (--depth) sink = Sink_init_child(sink);
  return malformed(buffer, cap_builder_finish(&builder));
}

// Each refusal stands beside the nearest message that is sound.
void refuse_bad_pointers(void) {
  CHECK(!MALFORMED(ONE_SEGMENT(2), STRUCT(0, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(3), STRUCT(0, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(2), STRUCT(0, 2, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(2), STRUCT(-2, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(2), LIST(0, CAP_ELEMENT_BYTE, 1), 0));
  CHECK(MALFORMED(ONE_SEGMENT(0)));
  CHECK(MALFORMED(UINT32_MAX, 0));
  CHECK(MALFORMED(ONE_SEGMENT(1) | 9, 0));

  CHECK(!MALFORMED(ONE_SEGMENT(3), FAR(0, 1, 0), STRUCT(0, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(3), FAR(1, 1, 0), STRUCT(0, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(3), FAR(0, 3, 0), STRUCT(0, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(3), FAR(0, 1, 1), STRUCT(0, 1, 0), 0));
  CHECK(MALFORMED(ONE_SEGMENT(1), FAR(0, 0, 0)));

  CHECK(!bad_field(TEXT, LIST(0, CAP_ELEMENT_BYTE, 2), 'a'));
  CHECK(bad_field(TEXT, LIST(0, CAP_ELEMENT_BYTE, 1), 'a'));
  CHECK(bad_field(TEXT, LIST(0, CAP_ELEMENT_BYTE, 0), 0));
  CHECK(bad_field(TEXT, LIST(0, CAP_ELEMENT_BYTE, 9), 0));
  CHECK(bad_field(TEXT, LIST(0, CAP_ELEMENT_TWO_BYTES, 1), 0));
  CHECK(!bad_field(INT64_LIST, LIST(0, CAP_ELEMENT_EIGHT_BYTES, 1), 0));
  CHECK(bad_field(INT64_LIST, LIST(0, CAP_ELEMENT_BYTE, 8), 0));
  CHECK(!bad_field(BOOL_LIST, LIST(0, CAP_ELEMENT_BIT, 64), 0));
  CHECK(bad_field(BOOL_LIST, LIST(0, CAP_ELEMENT_BIT, 65), 0));

  CHECK(!bad_field(VOID_LIST, LIST(0, CAP_ELEMENT_VOID, 1000), 0));
  CHECK(bad_field(VOID_LIST, LIST(0, CAP_ELEMENT_VOID, 1 << 28), 0));
  CHECK(!bad_field(STRUCT_LIST, LIST(0, CAP_ELEMENT_STRUCT, 0), STRUCT(1000, 0, 0)));
  CHECK(bad_field(STRUCT_LIST, LIST(0, CAP_ELEMENT_STRUCT, 0), STRUCT(1 << 28, 0, 0)));
  CHECK(bad_field(STRUCT_LIST, LIST(0, CAP_ELEMENT_STRUCT, 0), STRUCT(1, 1, 0)));

  CHECK(bad_field(CHILD, STRUCT(-(CHILD + 1), 0, CHILD + 1), 0));  // Its own child.
  CHECK(!too_deep(CAP_MAX_NESTING) && too_deep(CAP_MAX_NESTING + 1));
}

void reread_freely(void) {
  cap_data input = read_input();
  cap_message message;
  Sink sink = Sink_open(&message, input.bytes, input.size);
  for (unsigned round = 0; round < 5000; round++) Sink_check(sink);
  CHECK_TEXT(Sink_get_textField(Sink_get_child(Sink_get_child(sink))), "deep");
  CHECK(!message.malformed);
}

// Each struct points twice to the next, so 40 of them stand for a tree of 2^40.
void refuse_shared_subtrees(void) {
  enum { LEVELS = 40 };
  uint64_t words[2 + 2 * LEVELS] = {ONE_SEGMENT(1 + 2 * LEVELS), STRUCT(0, 0, 2)};
  for (unsigned level = 0; level + 1 < LEVELS; level++) {
    words[2 + 2 * level] = STRUCT(1, 0, 2);
    words[3 + 2 * level] = STRUCT(0, 0, 2);
  }
  cap_message message;
  cap_check_any(cap_message_open(&message, words, sizeof words));
  CHECK(message.malformed);
}

void follow_double_far(void) {
  const uint64_t words[] = {ONE_SEGMENT(1) | 2, ONE_SEGMENT(1) | 2, FAR(1, 0, 1),
                            FAR(2, 0, 0),       STRUCT(0, 1, 0),    42};
  fwrite(words, 1, sizeof words, stdout);
  cap_message message;
  CHECK(Point_get_x(Point_open(&message, words, sizeof words)) == 42 && !message.malformed);
}

static uint64_t next_random(uint64_t *state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return *state >> 33;
}

static void mutate(uint8_t *bytes, size_t size, uint64_t *seed) {
  size_t at = next_random(seed) % size;
  size_t other = next_random(seed) % size;
  switch (next_random(seed) % 3) {
    case 0:
      bytes[at] ^= 1 << other % 8;
      break;
    case 1:
      bytes[at] = (uint8_t)other;
      break;
    default:
      memmove(bytes + at / 8 * 8, bytes + other / 8 * 8, 8);
  }
}

// The sanitizers are the judge. Besides, the copy of a sound message must be sound.
void survive_mutations(void) {
  enum { ROUNDS = 20000 };
  static cap_word copy[8192];
  cap_data input = read_input();
  uint64_t seed = 1;
  unsigned refused = 0;
  for (unsigned round = 0; round < ROUNDS; round++) {
    size_t size = round % 50 ? input.size : (1 + next_random(&seed) % (input.size / 8)) * 8;
    uint8_t *bytes = memcpy(malloc(size), input.bytes, size);
    for (unsigned i = 0; i <= round % 4; i++) mutate(bytes, size, &seed);

    cap_message message;
    Sink sink = Sink_open(&message, bytes, size);
    for (uint32_t i = 0; i < 3; i++) {
      volatile uint64_t ignored = Bool_list_at(Sink_get_boolList(sink), i * 31) +
                                  UInt64_list_at(Sink_get_uint64List(sink), i) +
                                  strlen(Text_list_at(Sink_get_textList(sink), i));
      (void)ignored;
    }
    cap_builder builder;
    cap_write_struct(cap_builder_open(&builder, copy, sizeof copy), &sink.raw);
    size_t copied = cap_builder_finish(&builder);
    if (!message.malformed && copied) CHECK(!malformed(copy, copied));
    refused += message.malformed;
    free(bytes);
  }
  CHECK(refused > ROUNDS / 10 && refused < ROUNDS * 9 / 10);
}

void overflow_cleanly(void) {
  static cap_word clean[1024];
  cap_builder builder;
  fill_sink(Sink_build(&builder, clean, sizeof clean));
  size_t needed = cap_builder_finish(&builder);

  for (size_t size = 0; size <= needed + 8; size += 8) {
    uint8_t *dirty = memset(malloc(size), 0xaa, size);
    fill_sink(Sink_build(&builder, dirty, size));
    CHECK(cap_builder_finish(&builder) == (size < needed ? 0 : needed));
    CHECK(builder.overflowed == (size < needed));
    if (size >= needed) CHECK(memcmp(dirty, clean, needed) == 0);
    if (size > needed) CHECK(dirty[needed] == 0xaa);
    free(dirty);
  }

  Sink_init_uint64List(Sink_build(&builder, clean, sizeof clean), SIZE_MAX / 8 + 2);
  CHECK(builder.overflowed);
  Int8_list_set(Sink_init_int8List(Sink_build(&builder, clean, sizeof clean), 1), 1, 1);
  CHECK(builder.overflowed);
}
