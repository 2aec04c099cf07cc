package dev.capvm.manifest;

import dev.capvm.common.text.Text;
import dev.capvm.manifest.toml.TomlValue;

/** The names of services and capabilities, which must fit an entry of the CapSet. */
final class NameRules {
  static final int MAX_BYTES = 47;

  private NameRules() {}

  static void check(TomlValue place, String name) {
    int length = Text.utf8Length(name);
    if (length == 0 || length > MAX_BYTES) {
      place.error(
          "the name " + Text.quote(name) + " has " + length + " bytes",
          "a name takes 1 to " + MAX_BYTES + " bytes of UTF-8");
    } else if (name.indexOf('\0') >= 0) {
      place.error("the name " + Text.quote(name) + " holds a NUL character", "remove it");
    }
  }

  /** The longest start of some text that is short enough for a name. */
  static String shorten(String text) {
    String name = text;
    while (Text.utf8Length(name) > MAX_BYTES) {
      name = name.substring(0, name.offsetByCodePoints(name.length(), -1));
    }
    return name;
  }
}
