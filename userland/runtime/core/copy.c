// Deep copies. The reader's nesting and traversal limits bound the work.
#include <capvm/builder.h>

#include "encoding.h"

void cap_write_any(cap_slot slot, cap_pointer source) {
  cap_any_kind kind = cap_any_which(source);
  if (kind == CAP_ANY_CAPABILITY) {
    cap_write_cap(slot, cap_copy(cap_any_cap(source)));
  } else if (kind == CAP_ANY_STRUCT) {
    cap_struct child = cap_read_struct(&source);
    cap_write_struct(slot, &child);
  } else {
    cap_list child = cap_read_any_list(&source);
    cap_write_list(slot, &child);
  }
}

static void copy_fields(const cap_struct_builder *to, const cap_struct *from) {
  if (!to->data) return;
  cap_copy_bytes(to->data, from->data, from->data_bytes);
  for (uint16_t i = 0; i < from->pointer_count; i++) {
    cap_write_any(cap_field_slot(to, i), cap_field(from, i));
  }
}

void cap_write_struct(cap_slot slot, const cap_struct *source) {
  if (slot.word) *slot.word = 0;
  if (!source->data) return;
  uint16_t data_words = (uint16_t)((source->data_bytes + 7) / 8);
  cap_struct_builder copy = cap_init_struct(slot, data_words, source->pointer_count);
  copy_fields(&copy, source);
}

void cap_write_list(cap_slot slot, const cap_list *source) {
  const cap_struct *first = &source->first;
  if (slot.word) *slot.word = 0;
  if (!first->data) return;
  cap_list_builder copy = source->element == CAP_ELEMENT_STRUCT
                              ? cap_init_struct_list(slot, (uint16_t)(first->data_bytes / 8),
                                                     first->pointer_count, source->count)
                              : cap_init_list(slot, source->element, source->count);
  if (source->element == CAP_ELEMENT_BIT) {
    cap_copy_bytes(copy.first.data, first->data, (copy.count + 7) / 8);
  } else if (first->pointer_count == 0) {
    cap_copy_bytes(copy.first.data, first->data, (size_t)copy.count * first->data_bytes);
  } else {
    for (uint32_t i = 0; i < copy.count; i++) {
      cap_struct from = cap_list_element(source, i);
      cap_struct_builder to = cap_list_builder_element(&copy, i);
      copy_fields(&to, &from);
    }
  }
}
