package dev.capvm.common.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Collection;
import java.util.Optional;

/** Shows names that came from a file, which may be hostile or mistyped. */
public final class Text {
  private static final int MAX_QUOTED = 120;
  private static final int MAX_LISTED = 12;

  private Text() {}

  /** Escapes, puts in quotes, and shortens what would flood the screen. */
  public static String quote(String text) {
    boolean fits = text.length() <= MAX_QUOTED;
    return '"' + Words.safe(fits ? text : text.substring(0, MAX_QUOTED) + "...") + '"';
  }

  public static int utf8Length(String text) {
    return text.getBytes(UTF_8).length;
  }

  /** A size in the largest binary unit that divides it. */
  public static String size(long bytes) {
    String[] units = {" bytes", " KiB", " MiB", " GiB"};
    int unit = bytes == 0 ? 0 : Math.min(Long.numberOfTrailingZeros(bytes) / 10, units.length - 1);
    return (bytes >> (10 * unit)) + units[unit];
  }

  /** A hint for an unknown name: the nearest known one, else a short list of them, else nothing. */
  public static String suggest(String wrong, Collection<String> known) {
    Optional<String> nearest = nearest(wrong, known);
    if (nearest.isPresent()) {
      return "did you mean " + quote(nearest.get()) + "?";
    }
    if (known.isEmpty() || known.size() > MAX_LISTED) {
      return "";
    }
    return "choose from: " + Words.safe(String.join(", ", known));
  }

  /** The known name that {@code wrong} is most likely a misspelling of. */
  public static Optional<String> nearest(String wrong, Collection<String> known) {
    return SpellingSuggestions.nearest(wrong, known);
  }
}
