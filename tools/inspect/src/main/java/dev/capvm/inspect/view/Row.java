package dev.capvm.inspect.view;

import dev.capvm.common.text.Text;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * One line of a view. A value is null, text, a number, a boolean, a row, or a list of these. Words
 * of 64 bits are given as text, because many readers of JSON would round them.
 */
final class Row {
  private final Map<String, @Nullable Object> values = new LinkedHashMap<>();
  private final Map<String, String> cells = new LinkedHashMap<>();

  /** A field of both the text and the JSON. */
  Row add(String key, @Nullable Object value) {
    return data(key, value).cell(key, textOf(value));
  }

  Row hex(String key, long value) {
    return add(key, Text.hex(value));
  }

  /** A field of the JSON alone. */
  Row data(String key, @Nullable Object value) {
    values.put(key, value);
    return this;
  }

  /** A column of the text alone. */
  Row cell(String heading, String text) {
    cells.put(heading, Text.safe(text));
    return this;
  }

  Map<String, @Nullable Object> values() {
    return values;
  }

  Map<String, String> cells() {
    return cells;
  }

  private static String textOf(@Nullable Object value) {
    String text;
    if (value instanceof List<?> list) {
      text = list.stream().map(Row::textOf).collect(Collectors.joining(", "));
    } else if (value instanceof Boolean flag) {
      text = flag ? "yes" : "no";
    } else {
      text = value == null ? "" : value.toString();
    }
    return text.isEmpty() ? "-" : text;
  }
}
