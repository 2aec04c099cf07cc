// Generics, AnyPointer and its kin, and lists of capabilities.
#include "generics.capnp.h"
#include "harness.h"

void read_open(void) {
  cap_data input = read_input();
  cap_message message;
  Open open = Open_open(&message, input.bytes, input.size);
  Map_Entry entry = Map_Entry_list_at(Map_get_entries(Open_get_places(open)), 0);
  CHECK_TEXT(cap_any_text(Map_Entry_get_key(entry)), "home");
  CHECK(Spot_get_y(Spot_from_any(Map_Entry_get_value(entry))) == -2);
  Box inner = Box_from_any(Box_get_value(Open_get_nested(open)));
  CHECK(Int16_list_at(Int16_list_from_any(Box_get_value(inner)), 1) == -7);
  CHECK(cap_any_which(Open_get_anything(open)) == CAP_ANY_LIST);
  CHECK(cap_any_which(Open_get_anyStruct(open)) == CAP_ANY_STRUCT);
  CHECK(UInt32_list_from_any(Open_get_anyList(open)).count == 1);
  CHECK(!message.malformed);

  CHECK(Spot_get_x(Spot_from_any(Open_get_anything(open))) == 0 && message.malformed);
}

void write_open(void) {
  cap_data input = read_input();
  cap_message message;
  Open given = Open_open(&message, input.bytes, input.size);

  static cap_word buffer[256];
  cap_builder builder;
  Open_builder open = Open_build(&builder, buffer, sizeof buffer);
  Map_Entry_builder entry = Map_Entry_list_edit(Map_init_entries(Open_init_places(open), 1), 0);
  cap_write_text(Map_Entry_init_key(entry), "home");
  Spot_builder point = Spot_in_any(Map_Entry_init_value(entry));
  Spot_set_x(point, 1);
  Spot_set_y(point, -2);
  Box_builder inner = Box_in_any(Box_init_value(Open_init_nested(open)));
  Int16_list_set(Int16_list_in_any(Box_init_value(inner), 2), 1, -7);
  Open_set_anything(open, Open_get_anything(given));
  Open_set_anyStruct(open, Open_get_anyStruct(given));
  Open_set_anyList(open, Open_get_anyList(given));
  write_output(&builder);
}

void carry_capability_lists(void) {
  static cap_word buffer[64];
  cap_builder builder;
  Open_builder open = Open_build(&builder, buffer, sizeof buffer);
  Source_cap_list_builder sources = Open_init_sources(open, 3);
  Source_cap_list_set(sources, 0, cap_copy(70));
  Source_cap_list_set(sources, 2, cap_move(80));
  cap_write_cap(Open_init_anything(open), cap_copy(90));
  size_t size = cap_builder_finish(&builder);
  CHECK(builder.transfer_count == 3 && builder.transfers[1].id == 80);

  const cap_received arrived[] = {{7, Source_ID}, {8, Source_ID}, {9, 0}};
  cap_message message;
  cap_pointer root = cap_message_open(&message, buffer, size);
  message.caps = arrived;
  message.cap_count = 3;
  Open received = Open_from_any(root);
  Source_cap_list list = Open_get_sources(received);
  CHECK(Source_cap_list_at(list, 0) == 7 && Source_cap_list_at(list, 1) == 0);
  CHECK(Source_cap_list_take(list, 2) == 8 && Source_cap_list_take(list, 2) == 0);
  CHECK(cap_any_take(Open_get_anything(received)) == 9);
  CHECK(message.taken == 6 && !message.malformed);
}
