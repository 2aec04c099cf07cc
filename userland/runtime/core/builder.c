#include <capvm/builder.h>

#include "encoding.h"

size_t cap_builder_finish(cap_builder *builder) { return finish_message(builder); }

static cap_word *reserve(cap_slot slot, uint64_t words, size_t element_count) {
  return cap_reserve_words(slot, element_count > CAP_MAX_LIST_COUNT ? UINT64_MAX : words);
}

static cap_word *allocate(cap_slot slot, uint64_t words, size_t element_count) {
  cap_word *start = reserve(slot, words, element_count);
  for (uint64_t i = 0; start && i < words; i++) start[i] = 0;
  return start;
}

static uint32_t distance(cap_slot slot, const cap_word *object) {
  return (uint32_t)(object - slot.word - 1);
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

OUT_OF_LINE static uint8_t *write_zeros(cap_slot slot, size_t size) {
  return cap_init_list(slot, CAP_ELEMENT_BYTE, size).first.data;
}

HOT uint8_t *cap_write_data(cap_slot slot, const void *bytes, size_t size) {
  if (!bytes) return write_zeros(slot, size);
  cap_word *start = reserve(slot, list_words(CAP_ELEMENT_BYTE, size), size);
  if (!start) return NULL;
  *slot.word = list_word(distance(slot, start), CAP_ELEMENT_BYTE, size);
  if (size % 8) start[size / 8] = 0;  // Or the padding would leak what the buffer held.
  copy_bytes(start, bytes, size);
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
