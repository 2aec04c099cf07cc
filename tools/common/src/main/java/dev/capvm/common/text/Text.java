package dev.capvm.common.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.ring.Ring.Submission;
import java.util.HexFormat;
import java.util.Optional;
import java.util.UUID;

/**
 * Spells values for people to read. Text from a guest or a file may be hostile, so it goes through
 * {@link #safe} or {@link #quote} before it reaches a terminal.
 */
public final class Text {
  public static final int SHORT_GUID_DIGITS = 8;

  private static final int MAX_QUOTED = 120;

  private Text() {}

  /** Spells out every character that a terminal would act on or hide. */
  public static String safe(String text) {
    StringBuilder out = new StringBuilder();
    for (int c : text.codePoints().toArray()) {
      switch (Character.getType(c)) {
        case Character.CONTROL,
            Character.FORMAT,
            Character.SURROGATE,
            Character.UNASSIGNED,
            Character.LINE_SEPARATOR,
            Character.PARAGRAPH_SEPARATOR ->
            out.append(String.format(c > 0xFFFF ? "\\U%08x" : "\\u%04x", c));
        default -> out.appendCodePoint(c);
      }
    }
    return out.toString();
  }

  /** Such as "store (pid 2)". */
  public static String process(ProcessInfo process) {
    return safe(process.name()) + " (pid " + process.pid() + ")";
  }

  public static String hex(long value) {
    return "0x" + Long.toHexString(value);
  }

  /** Escapes, puts in quotes, and shortens what would flood the screen. */
  public static String quote(String text) {
    boolean fits = text.length() <= MAX_QUOTED;
    return '"' + Text.safe(fits ? text : text.substring(0, MAX_QUOTED) + "...") + '"';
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

  /** Quotes text if a shell would not take it as one plain word. The result is safe to show. */
  public static String shellWord(String text) {
    if (!safe(text).equals(text)) {
      return "$'" + HexFormat.of().withPrefix("\\x").formatHex(text.getBytes(UTF_8)) + "'";
    }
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
          case Submission.CANCEL -> "CANCEL";
          case Submission.CHECK -> "CHECK";
          case Submission.TIMEOUT -> "TIMEOUT";
          default -> null;
        });
  }

  /**
   * Like {@link #process}, but one of the dead says so, with the GUID that alone still names it.
   */
  public static String processOrDead(ProcessInfo process) {
    return process.status() == null
        ? process(process)
        : "%s (pid %d, dead, %s)"
            .formatted(safe(process.name()), process.pid(), shortGuid(process.guid()));
  }

  /** The start of a GUID, which commands take for the whole. */
  public static String shortGuid(UUID guid) {
    return guid.toString().substring(0, SHORT_GUID_DIGITS);
  }
}
