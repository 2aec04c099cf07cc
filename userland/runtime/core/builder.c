#include <capvm/builder.h>

#include "encoding.h"

// The frame's one word, and the root pointer.
#define HEADER_WORDS 2

cap_slot cap_builder_open(cap_builder *builder, void *buffer, size_t size) {
  builder->words = buffer;
  builder->capacity = size / 8 < MAX_LIST_COUNT ? (uint32_t)(size / 8) : MAX_LIST_COUNT;
  builder->transfer_count = 0;
  builder->overflowed = builder->capacity < HEADER_WORDS;
  builder->used = builder->overflowed ? 0 : HEADER_WORDS;
  if (builder->overflowed) return (cap_slot){builder, NULL};
  builder->words[1] = 0;
  return (cap_slot){builder, &builder->words[1]};
}

size_t cap_builder_finish(cap_builder *builder) {
  if (builder->transfer_count * 2u > builder->capacity - builder->used) builder->overflowed = true;
  if (builder->overflowed) return 0;
  builder->words[0] = (uint64_t)(builder->used - 1) << 32;
  cap_transfer *transfers = (cap_transfer *)(builder->words + builder->used);
  for (unsigned i = 0; i < builder->transfer_count; i++) transfers[i] = builder->transfers[i];
  return builder->used * (size_t)8;
}

// Takes room for the object that `slot` will point to, and leaves it as it was.
static cap_word *reserve(cap_slot slot, uint64_t words, size_t element_count) {
  cap_builder *builder = slot.builder;
  if (!slot.word || element_count > MAX_LIST_COUNT || words > builder->capacity - builder->used) {
    builder->overflowed = true;
    return NULL;
  }
  cap_word *start = builder->words + builder->used;
  builder->used += (uint32_t)words;
  return start;
}

static cap_word *allocate(cap_slot slot, uint64_t words, size_t element_count) {
  cap_word *start = reserve(slot, words, element_count);
  for (uint64_t i = 0; start && i < words; i++) start[i] = 0;
  return start;
}

static uint32_t distance(cap_slot slot, const cap_word *object) {
  return (uint32_t)(object - slot.word - 1);
}

HOT cap_struct_builder cap_init_struct(cap_slot slot, uint16_t data_words, uint16_t pointer_count) {
  uint32_t words = data_words + pointer_count;
  cap_word *start = allocate(slot, words, 0);
  // An empty struct points at its own pointer, as all zero would mean null.
  if (start) {
    *slot.word = struct_word(distance(slot, words ? start : slot.word), data_words, pointer_count);
  }
  return (cap_struct_builder){slot.builder, (uint8_t *)start, data_words * 8u, pointer_count};
}

cap_list_builder cap_init_list(cap_slot slot, cap_element element, size_t count) {
  cap_word *start = allocate(slot, list_words(element, count), count);
  if (!start) return (cap_list_builder){.first.builder = slot.builder};
  *slot.word = list_word(distance(slot, start), element, count);
  return (cap_list_builder){(uint32_t)count,
                            {slot.builder, (uint8_t *)start, element_data_bytes(element),
                             element == CAP_ELEMENT_POINTER}};
}

cap_list_builder cap_init_struct_list(cap_slot slot, uint16_t data_words, uint16_t pointer_count,
                                      size_t count) {
  uint64_t words = (uint64_t)(data_words + pointer_count) * count;
  cap_word *tag = allocate(slot, 1 + words, count);
  if (!tag) return (cap_list_builder){.first.builder = slot.builder};
  *slot.word = list_word(distance(slot, tag), CAP_ELEMENT_STRUCT, words);
  *tag = struct_word((uint32_t)count, data_words, pointer_count);
  return (cap_list_builder){(uint32_t)count,
                            {slot.builder, (uint8_t *)(tag + 1), data_words * 8u, pointer_count}};
}

uint8_t *cap_write_data(cap_slot slot, const void *bytes, size_t size) {
  if (!bytes) return cap_init_list(slot, CAP_ELEMENT_BYTE, size).first.data;
  cap_word *start = reserve(slot, list_words(CAP_ELEMENT_BYTE, size), size);
  if (!start) return NULL;
  *slot.word = list_word(distance(slot, start), CAP_ELEMENT_BYTE, size);
  if (size % 8) start[size / 8] = 0;  // Or the padding would leak what the buffer held.
  cap_copy_bytes(start, bytes, size);
  return (uint8_t *)start;
}

void cap_write_text(cap_slot slot, const char *text) {
  if (text) {
    cap_write_data(slot, text, cap_text_length(text) + 1);
  } else if (slot.word) {
    *slot.word = 0;
  }
}

// Setting a field twice must not send the capability that it held first.
static bool replace_cap(cap_slot slot, cap_transfer transfer) {
  if (kind_of(*slot.word) != KIND_CAP) return false;
  slot.builder->transfers[*slot.word >> 32] = transfer;
  return true;
}

void cap_write_cap(cap_slot slot, cap_transfer transfer) {
  cap_builder *builder = slot.builder;
  if (!slot.word || replace_cap(slot, transfer)) return;
  if (!transfer.id) {
    *slot.word = 0;
  } else if (builder->transfer_count == CAP_MESSAGE_CAPS) {
    builder->overflowed = true;
  } else {
    *slot.word = KIND_CAP | (uint64_t)builder->transfer_count << 32;
    builder->transfers[builder->transfer_count++] = transfer;
  }
}

static bool holds(const cap_list_builder *list, uint32_t index) {
  if (index >= list->count) list->first.builder->overflowed = true;
  return index < list->count;
}

cap_struct_builder cap_list_builder_element(const cap_list_builder *list, uint32_t index) {
  cap_struct_builder element = list->first;
  size_t step = element.data_bytes + element.pointer_count * (size_t)8;
  element.data = holds(list, index) ? element.data + index * step : NULL;
  return element;
}

void cap_list_set_bit(const cap_list_builder *list, uint32_t index, bool value) {
  if (holds(list, index)) cap_set_bit(&list->first, index, value);
}
