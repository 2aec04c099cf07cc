// Sound messages. The values here are those that CBindingsTest gives to capnp.
#include <math.h>

#include "harness.h"

// For each scalar type: its field's prefix, its name in list types, and a value.
#define SCALARS(X)                         \
  X(bool, Bool, true)                      \
  X(int8, Int8, -128)                      \
  X(int16, Int16, -12345)                  \
  X(int32, Int32, -123456789)              \
  X(int64, Int64, INT64_MIN)               \
  X(uint8, UInt8, 255)                     \
  X(uint16, UInt16, 54321)                 \
  X(uint32, UInt32, 4000000000)            \
  X(uint64, UInt64, 18446744073709551615u) \
  X(float32, Float32, 1.5f)                \
  X(float64, Float64, -2.25)               \
  X(enum, Color, Color_DEEP_BLUE)

static cap_word buffer[1024];

static void set_point(Point_builder point, int32_t x, int32_t y) {
  Point_set_x(point, x);
  Point_set_y(point, y);
}

static bool is_point(Point point, int32_t x, int32_t y) {
  return Point_get_x(point) == x && Point_get_y(point) == y;
}

static bool is_data(cap_data data, const char *bytes, size_t size) {
  return data.size == size && memcmp(data.bytes, bytes, size) == 0;
}

void fill_sink(Sink_builder sink) {
#define SET(prefix, Type, value)         \
  Sink_set_##prefix##Field(sink, value); \
  Type##_list_set(Sink_init_##prefix##List(sink, 2), 1, value);
  SCALARS(SET)
  Sink_set_textField(sink, "h\xc3\xa9llo");
  Sink_set_dataField(sink, "\0\xff", 2);
  set_point(Sink_init_structField(sink), 1, -2);
  Sink_set_textField(Sink_init_child(Sink_init_child(sink)), "deep");
  Sink_init_voidList(sink, 3);

  Text_list_builder texts = Sink_init_textList(sink, 2);
  Text_list_set(texts, 0, "");
  Text_list_set(texts, 1, "eight ch");
  Data_list_set(Sink_init_dataList(sink, 1), 0, "abc", 3);
  Sink_Entry_builder entry = Sink_Entry_list_edit(Sink_init_structList(sink, 2), 1);
  Sink_Entry_set_key(entry, "k");
  Sink_Entry_set_level(entry, Sink_Entry_Level_VERY_HIGH);
  uint8_t *value = Sink_Entry_init_value(entry, 1);
  if (value) *value = 'v';

  Int32_list_list_builder matrix = Sink_init_intMatrix(sink, 2);
  Int32_list_list_init(matrix, 0, 0);
  Int32_list_set(Int32_list_list_init(matrix, 1, 1), 0, 7);
  Text_list_set(Text_list_list_init(Sink_init_textMatrix(sink, 1), 0, 1), 0, "m");
  set_point(Point_list_edit(Point_list_list_init(Sink_init_pointMatrix(sink, 1), 0, 1), 0), 3, 4);

  Shape_builder shape = Sink_init_shape(sink);
  Shape_Rectangle_builder rectangle = Shape_init_rectangle(shape);
  Shape_Rectangle_set_width(rectangle, 5);
  Shape_Rectangle_set_caption(rectangle, "box");
  Shape_Fill_set_solid(Shape_init_fill(shape), Color_GREEN);
  Shape_Position_builder position = Shape_init_position(shape);
  Shape_Position_set_y(position, -1);
  Shape_Position_Layer_set_depth(Shape_Position_init_layer(position), 9);
}

void write_sink(void) {
  cap_builder builder;
  fill_sink(Sink_build(&builder, buffer, sizeof buffer));
  write_output(&builder);
}

void read_sink(void) {
  cap_message message;
  cap_data input = read_input();
  Sink sink = Sink_open(&message, input.bytes, input.size);
#define GET(prefix, Type, value)                                    \
  CHECK(Sink_get_##prefix##Field(sink) == value);                   \
  CHECK(Sink_get_##prefix##List(sink).count == 2);                  \
  CHECK(Type##_list_at(Sink_get_##prefix##List(sink), 0) == 0);     \
  CHECK(Type##_list_at(Sink_get_##prefix##List(sink), 1) == value); \
  CHECK(Type##_list_at(Sink_get_##prefix##List(sink), 2) == 0);
  SCALARS(GET)
  CHECK_TEXT(Sink_get_textField(sink), "h\xc3\xa9llo");
  CHECK(is_data(Sink_get_dataField(sink), "\0\xff", 2));
  CHECK(is_point(Sink_get_structField(sink), 1, -2));
  CHECK(Sink_has_child(sink) && !Sink_has_shape(Sink_get_child(sink)));
  CHECK_TEXT(Sink_get_textField(Sink_get_child(Sink_get_child(sink))), "deep");
  CHECK(Sink_get_voidList(sink).count == 3);
  CHECK_TEXT(Text_list_at(Sink_get_textList(sink), 1), "eight ch");
  CHECK(is_data(Data_list_at(Sink_get_dataList(sink), 0), "abc", 3));

  Sink_Entry entry = Sink_Entry_list_at(Sink_get_structList(sink), 1);
  CHECK_TEXT(Sink_Entry_get_key(entry), "k");
  CHECK(is_data(Sink_Entry_get_value(entry), "v", 1));
  CHECK_TEXT(Sink_Entry_Level_name(Sink_Entry_get_level(entry)), "veryHigh");
  CHECK(Int32_list_at(Int32_list_list_at(Sink_get_intMatrix(sink), 1), 0) == 7);
  CHECK_TEXT(Text_list_at(Text_list_list_at(Sink_get_textMatrix(sink), 0), 0), "m");
  CHECK(is_point(Point_list_at(Point_list_list_at(Sink_get_pointMatrix(sink), 0), 0), 3, 4));

  Shape shape = Sink_get_shape(sink);
  CHECK(Shape_which(shape) == Shape_RECTANGLE);
  CHECK(Shape_Rectangle_get_width(Shape_get_rectangle(shape)) == 5);
  CHECK(Shape_Rectangle_get_height(Shape_get_rectangle(shape)) == 7);
  CHECK(Shape_Fill_get_solid(Shape_get_fill(shape)) == Color_GREEN);
  CHECK(Shape_Position_Layer_get_depth(Shape_Position_get_layer(Shape_get_position(shape))) == 9);
  CHECK(!message.malformed);
}

void copy_sink(void) {
  cap_message message;
  cap_data input = read_input();
  Sink sink = Sink_open(&message, input.bytes, input.size);
  cap_builder builder;
  Sink_set_child(Sink_build(&builder, buffer, sizeof buffer), sink);
  CHECK(!message.malformed);
  write_output(&builder);
}

void read_defaults(void) {
  cap_message message;
  cap_data input = read_input();
  Defaults all = Defaults_open(&message, input.bytes, input.size);
  CHECK(Defaults_get_boolField(all) && Defaults_get_int8Field(all) == -123);
  CHECK(Defaults_get_int16Field(all) == -12345 && Defaults_get_int32Field(all) == -12345678);
  CHECK(Defaults_get_int64Field(all) == -123456789012345 && Defaults_get_uint8Field(all) == 234);
  CHECK(Defaults_get_uint16Field(all) == 45678 && Defaults_get_uint32Field(all) == 3456789012);
  CHECK(Defaults_get_uint64Field(all) == 12345678901234567890u);
  CHECK(Defaults_get_float32Field(all) == 1234.5f && Defaults_get_float64Field(all) == -0.125);
  CHECK_TEXT(Defaults_get_textField(all), "foo");
  CHECK(is_data(Defaults_get_dataField(all), "bar", 3));
  CHECK(Defaults_get_enumField(all) == Color_GREEN);
  CHECK_TEXT(Sink_Entry_get_key(Defaults_get_structField(all)), "k");
  CHECK(Int32_list_at(Defaults_get_int32List(all), 1) == -2);
  CHECK_TEXT(Text_list_at(Defaults_get_textList(all), 1), "bc");
  CHECK(is_point(Point_list_at(Defaults_get_pointList(all), 1), 3, 4));
  CHECK(!message.malformed);
}

void write_defaults(void) {
  cap_builder builder;
  Defaults_builder all = Defaults_build(&builder, buffer, sizeof buffer);
#define OVERRIDE(prefix, Type, value) Defaults_set_##prefix##Field(all, value);
  SCALARS(OVERRIDE)
  Defaults_set_boolField(all, false);
  Defaults_set_textField(all, "");
  write_output(&builder);
}

void read_constants(void) {
  _Static_assert(ANSWER == 42 && LOWEST == INT64_MIN && HIGHEST == UINT64_MAX, "integers");
  _Static_assert(SMALL_NEGATIVE == -3 && ENABLED && Sink_MAX_ENTRIES == 1000, "small ones");
  CHECK(RATIO == 0.25 && isinf(ENDLESS) && FAVORITE == Color_DEEP_BLUE);
  CHECK_TEXT(GREETING, "h\xc3\xa9llo \"you\"\n\\u0041");
  CHECK(is_data(MAGIC, "\0\xff\x7f", 3));
  CHECK(is_point(ORIGIN, 1, -2));
  CHECK(PRIMES.count == 3 && UInt16_list_at(PRIMES, 2) == 5);
  CHECK_TEXT(Color_name((Color)3), "unknown");
}

void switch_unions(void) {
  cap_builder builder;
  cap_message message;
  Shape_builder shape = Shape_build(&builder, buffer, sizeof buffer);
  Shape_set_radius(shape, -1.1);
  Shape_set_label(shape, "label");
  Shape read = Shape_open(&message, buffer, cap_builder_finish(&builder));
  CHECK(Shape_which(read) == Shape_LABEL && Shape_get_radius(read) == 0);
  CHECK(!Shape_has_corner(read) && is_point(Shape_get_corner(read), 0, 0));

  Shape_init_rectangle(shape);
  read = Shape_open(&message, buffer, cap_builder_finish(&builder));
  Shape_Rectangle rectangle = Shape_get_rectangle(read);
  CHECK(Shape_Rectangle_get_width(rectangle) == 0 && Shape_Rectangle_get_height(rectangle) == 7);
  CHECK(!Shape_Rectangle_has_caption(rectangle) && !message.malformed);
}

void carry_capabilities(void) {
  cap_builder builder;
  Grant_builder grant = Grant_build(&builder, buffer, sizeof buffer);
  Grant_set_anything(grant, cap_copy(10));
  Grant_set_anything(grant, cap_copy(11));
  Grant_set_store(grant, cap_move(22));
  size_t size = cap_builder_finish(&builder);
  const uint64_t transfers[] = {11, 0, 22, 1};
  CHECK(builder.transfer_count == 2 && !memcmp(buffer + size / 8, transfers, sizeof transfers));

  cap_message message;
  cap_pointer root = cap_message_open(&message, buffer, size);
  message.caps = (const cap_received[]){{111, 0}, {222, 0}};
  message.cap_count = 2;
  Grant read = {cap_read_struct(&root)};
  CHECK(Grant_get_anything(read) == 111 && message.taken == 0);
  CHECK(Grant_take_store(read) == 222 && Grant_take_store(read) == 0 && message.taken == 2);
  CHECK(!message.malformed);
  message.cap_count = 1;
  CHECK(Grant_get_store(read) == 0 && message.malformed);

  Grant_list_builder many = Store_openChild_params_init_grants(
      Store_openChild_params_build(&builder, buffer, sizeof buffer), CAP_MESSAGE_CAPS + 1);
  for (uint32_t i = 0; i < many.count; i++) {
    CHECK(!builder.overflowed);
    Grant_set_store(Grant_list_edit(many, i), cap_copy(1));
  }
  CHECK(builder.overflowed);
}
