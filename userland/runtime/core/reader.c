#include <capvm/reader.h>

#include "encoding.h"

// An object whose position is known, but not yet trusted.
typedef struct {
  cap_place place;
  uint64_t tag;   // The word that gives its kind and size.
  int64_t start;  // In words, from the start of the segment.
} target;

static bool refuse(const cap_place *place) {
  if (place->message) place->message->malformed = true;
  return false;
}

static bool renew_budget(cap_message *message);

static bool charge(const cap_place *place, uint64_t words) {
  cap_message *message = place->message;
  if (!message) return true;
  if (words >= message->budget && !renew_budget(message)) return refuse(place);
  message->budget -= words;
  return true;
}

// The frame is a table of 32-bit numbers: the last segment's index, then each segment's size.
static uint32_t frame_entry(const cap_word *frame, uint32_t index) {
  return (uint32_t)(frame[index / 2] >> index % 2 * 32);
}

static uint32_t frame_words(uint32_t segment_count) { return segment_count / 2 + 1; }

static bool enter_segment(cap_place *place, uint32_t segment) {
  const cap_message *message = place->message;
  if (!message || segment >= message->segment_count) return refuse(place);
  place->segment = message->frame + frame_words(message->segment_count);
  for (uint32_t i = 0; i < segment; i++) place->segment += frame_entry(message->frame, 1 + i);
  place->segment_words = frame_entry(message->frame, 1 + segment);
  return true;
}

static bool frame_is_sound(const cap_word *frame, size_t size) {
  if (size % 8 || (uintptr_t)frame % 8 || frame_entry(frame, 0) >= CAP_MAX_SEGMENTS) return false;
  uint32_t segment_count = frame_entry(frame, 0) + 1;
  if (segment_count == 1) return frame_entry(frame, 1) > 0 && frame_entry(frame, 1) < size / 8;
  uint64_t words = frame_words(segment_count);
  if (words > size / 8) return false;
  for (uint32_t i = 0; i < segment_count; i++) words += frame_entry(frame, 1 + i);
  return words <= size / 8 && frame_entry(frame, 1) > 0;
}

HOT cap_pointer cap_message_open(cap_message *message, const void *bytes, size_t size) {
  *message = (cap_message){.frame = bytes, .budget = budget_for(size)};
  if (size == 0) return (cap_pointer){0};
  if (!frame_is_sound(bytes, size)) {
    message->malformed = true;
    return (cap_pointer){0};
  }
  message->segment_count = frame_entry(bytes, 0) + 1;
  const cap_word *root = message->frame + frame_words(message->segment_count);
  return (cap_pointer){{message, root, frame_entry(bytes, 1), 0}, root};
}

static bool fits(const target *object, uint64_t words) {
  if (object->start >= 0 && object->start + words <= object->place.segment_words) return true;
  return refuse(&object->place);
}

static bool jump(target *object, uint64_t far) {
  object->start = (uint32_t)far >> 3;
  return enter_segment(&object->place, (uint32_t)(far >> 32));
}

// A far pointer leads to a landing pad: an ordinary pointer, or a second far pointer and a tag.
static bool follow_far(target *object) {
  bool double_pad = object->tag & 4;
  if (!jump(object, object->tag) || !fits(object, 1 + double_pad)) return false;
  const cap_word *pad = object->place.segment + object->start;
  object->tag = pad[double_pad];
  if (double_pad) return (pad[0] & 7) == KIND_FAR ? jump(object, pad[0]) : refuse(&object->place);
  object->start += 1 + offset_of(pad[0]);
  return true;
}

static bool locate(const cap_pointer *pointer, target *object) {
  if (cap_is_null(*pointer)) return false;
  object->place = pointer->place;
  object->tag = *pointer->word;
  if (++object->place.depth > CAP_MAX_NESTING) return refuse(&object->place);
  if (kind_of(object->tag) == KIND_FAR) return follow_far(object);
  object->start = pointer->word - pointer->place.segment + 1 + offset_of(object->tag);
  return true;
}

static bool locate_kind(const cap_pointer *pointer, unsigned kind, target *object) {
  return locate(pointer, object) && (kind_of(object->tag) == kind || refuse(&object->place));
}

cap_any_kind cap_any_which(cap_pointer any) {
  target object;
  if (!locate(&any, &object)) return CAP_ANY_NULL;
  switch (kind_of(object.tag)) {
    case KIND_STRUCT:
      return CAP_ANY_STRUCT;
    case KIND_LIST:
      return CAP_ANY_LIST;
    case KIND_CAP:
      return CAP_ANY_CAPABILITY;
    default:
      refuse(&any.place);
      return CAP_ANY_NULL;
  }
}

static cap_struct struct_at(const target *object, uint32_t data_bytes, uint16_t pointer_count) {
  const cap_word *start = object->place.segment + object->start;
  return (cap_struct){object->place, (const uint8_t *)start, data_bytes, pointer_count};
}

HOT cap_struct cap_read_struct(const cap_pointer *pointer) {
  target object;
  if (!locate_kind(pointer, KIND_STRUCT, &object)) return (cap_struct){0};
  uint32_t words = data_words_of(object.tag) + pointer_count_of(object.tag);
  if (!fits(&object, words) || !charge(&object.place, words)) return (cap_struct){0};
  return struct_at(&object, data_words_of(object.tag) * 8u, pointer_count_of(object.tag));
}

static cap_list read_struct_list(target *object, uint64_t words) {
  if (!fits(object, 1 + words)) return (cap_list){0};
  uint64_t tag = object->place.segment[object->start++];
  uint32_t count = (uint32_t)tag >> 2;
  uint64_t step = data_words_of(tag) + pointer_count_of(tag);
  if (kind_of(tag) != KIND_STRUCT || count * step > words) {
    refuse(&object->place);
    return (cap_list){0};
  }
  // Elements of no size take no room, yet a loop over them takes time.
  if (!charge(&object->place, 1 + words + (step ? 0 : count))) return (cap_list){0};
  return (cap_list){count, CAP_ELEMENT_STRUCT,
                    struct_at(object, data_words_of(tag) * 8u, pointer_count_of(tag))};
}

cap_list cap_read_any_list(const cap_pointer *pointer) {
  target object;
  if (!locate_kind(pointer, KIND_LIST, &object)) return (cap_list){0};
  cap_element element = object.tag >> 32 & 7;
  uint32_t count = (uint32_t)(object.tag >> 35);
  if (element == CAP_ELEMENT_STRUCT) return read_struct_list(&object, count);
  uint64_t words = list_words(element, count);
  if (!fits(&object, words) || !charge(&object.place, words ? words : count)) return (cap_list){0};
  return (cap_list){
      count, element,
      struct_at(&object, element_data_bytes(element), element == CAP_ELEMENT_POINTER)};
}

// A schema may turn a list of scalars or pointers into a list of structs that start with them, so
// either can be read as the other. Bits are the exception.
static bool can_read_as(const cap_list *list, cap_element expected) {
  if (expected == CAP_ELEMENT_VOID) return true;
  if (expected == CAP_ELEMENT_BIT || list->element == CAP_ELEMENT_BIT) {
    return expected == list->element;
  }
  if (expected == CAP_ELEMENT_POINTER) return list->first.pointer_count > 0;
  return list->first.data_bytes >= element_data_bytes(expected);
}

cap_list cap_read_list(const cap_pointer *pointer, cap_element expected) {
  cap_list list = cap_read_any_list(pointer);
  if (!list.first.data || can_read_as(&list, expected)) return list;
  refuse(&pointer->place);
  return (cap_list){0};
}

OUT_OF_LINE HOT cap_data cap_read_data(const cap_pointer *pointer) {
  target object;
  if (locate_kind(pointer, KIND_LIST, &object)) {
    uint32_t size = (uint32_t)(object.tag >> 35), words = (size + 7) / 8;
    bool is_bytes = (object.tag >> 32 & 7) == CAP_ELEMENT_BYTE || refuse(&object.place);
    if (is_bytes && fits(&object, words) && charge(&object.place, words)) {
      return (cap_data){(const uint8_t *)(object.place.segment + object.start), size};
    }
  }
  return (cap_data){(const uint8_t *)"", 0};
}

HOT const char *cap_read_text(const cap_pointer *pointer) {
  if (cap_is_null(*pointer)) return "";
  cap_data data = cap_any_data(*pointer);
  if (data.size && data.bytes[data.size - 1] == '\0') return (const char *)data.bytes;
  refuse(&pointer->place);
  return "";
}

cap_id cap_read_cap(const cap_pointer *pointer, bool take) {
  cap_message *message = pointer->place.message;
  if (cap_is_null(*pointer) || !message) return 0;
  uint64_t index = *pointer->word >> 32;
  if ((uint32_t)*pointer->word != KIND_CAP || index >= message->cap_count) {
    refuse(&pointer->place);
    return 0;
  }
  if (take) {
    if (message->taken >> index & 1) return 0;
    message->taken |= 1u << index;
  }
  return message->caps[index].id;
}

cap_id cap_read_typed_cap(const cap_pointer *pointer, uint64_t interface_id, bool take) {
  cap_id cap = cap_read_cap(pointer, false);
  if (!cap) return 0;
  cap_message *message = pointer->place.message;
  uint64_t actual = message->caps[*pointer->word >> 32].interface_id;
  // Only the kernel knows whether another interface extends this one.
  if (actual && actual != interface_id && message->implements &&
      !message->implements(cap, interface_id)) {
    message->malformed = message->wrong_interface = true;
    return 0;
  }
  return take ? cap_read_cap(pointer, true) : cap;
}

cap_struct cap_list_element(const cap_list *list, uint32_t index) {
  if (index >= list->count) return (cap_struct){0};
  cap_struct element = list->first;
  element.data += index * (element.data_bytes + element.pointer_count * (size_t)8);
  return element;
}

bool cap_list_bit(const cap_list *list, uint32_t index) {
  return index < list->count && list->first.data[index / 8] >> index % 8 & 1;
}

static void check_fields(const cap_struct *object) {
  for (uint16_t i = 0; i < object->pointer_count; i++) cap_check_any(cap_field(object, i));
}

void cap_check_any_struct(cap_pointer any) {
  cap_struct object = cap_read_struct(&any);
  check_fields(&object);
}

void cap_check_any_list(cap_pointer any) {
  cap_list list = cap_read_any_list(&any);
  for (uint32_t i = 0; list.first.pointer_count && i < list.count; i++) {
    cap_struct element = cap_list_element(&list, i);
    check_fields(&element);
  }
}

void cap_check_any(cap_pointer any) {
  cap_any_kind kind = cap_any_which(any);
  if (kind == CAP_ANY_STRUCT) cap_check_any_struct(any);
  if (kind == CAP_ANY_LIST) cap_check_any_list(any);
  if (kind == CAP_ANY_CAPABILITY) cap_any_cap(any);
}

// The budget runs out for one of two reasons: the program has read the same parts many times, or
// pointers overlap so that one reading is already too much. Visiting the whole message once, on a
// budget of its own, tells which. Only the second is the sender's fault.
__attribute__((noinline, cold)) static bool renew_budget(cap_message *message) {
  bool renewed = false;
  if (message->budget && !message->on_trial) {
    size_t words = frame_words(message->segment_count);
    for (uint32_t i = 0; i < message->segment_count; i++)
      words += frame_entry(message->frame, 1 + i);
    cap_message trial;
    cap_pointer root = cap_message_open(&trial, message->frame, words * 8);
    trial.on_trial = true;
    cap_check_any(root);
    renewed = trial.budget > 0;
  }
  message->budget = renewed ? UINT64_MAX : 0;
  return renewed;
}
