package dev.capvm.manifest;

import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;

/** How a manifest spells the values of the schema's enums. */
final class Keywords {
  private Keywords() {}

  /** {@code ON_FAILURE} is {@code on-failure}. */
  static String dashed(Enum<?> value) {
    return spell(value, '-');
  }

  /** The values by their words, in the order of the schema. */
  static <E extends Enum<E>> Map<String, E> of(String prefix, E[] values, char separator) {
    Map<String, E> words = new LinkedHashMap<>();
    for (E value : values) {
      if (!value.name().startsWith("_")) { // the bindings' stand-in for a value from a newer schema
        words.put(prefix + spell(value, separator), value);
      }
    }
    return words;
  }

  static <E extends Enum<E>> Map<String, E> of(E[] values) {
    return of("", values, '-');
  }

  private static String spell(Enum<?> value, char separator) {
    return value.name().toLowerCase(Locale.ROOT).replace('_', separator);
  }
}
