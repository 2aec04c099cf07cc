package dev.capvm.common.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.ring.Ring.Submission;
import java.util.Optional;

/** Shows names that came from a file, which may be hostile or mistyped. */
public final class Text {
  private static final int MAX_QUOTED = 120;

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

  /** Quotes text if a shell would not take it as one plain word. */
  public static String shellWord(String text) {
    return text.matches("[\\w./,:+@%-]+") ? text : "'" + text.replace("'", "'\\''") + "'";
  }

  /** The name of a ring operation, such as CALL, or nothing if the number is no opcode. */
  public static Optional<String> opcode(int opcode) {
    return Optional.ofNullable(
        switch (opcode) {
          case Submission.NOP -> "NOP";
          case Submission.CALL -> "CALL";
          case Submission.RECV -> "RECV";
          case Submission.RETURN -> "RETURN";
          case Submission.RELEASE -> "RELEASE";
          default -> null;
        });
  }
}
