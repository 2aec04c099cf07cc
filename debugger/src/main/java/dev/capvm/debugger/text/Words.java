package dev.capvm.debugger.text;

import dev.capvm.kernel.event.ProcessInfo;

/** How capvm spells what guests and the kernel give it. */
public final class Words {
  private Words() {}

  /** Guest text with everything that could steer a terminal written as an escape. */
  public static String safe(String text) {
    StringBuilder out = new StringBuilder();
    text.codePoints()
        .forEach(
            point -> {
              switch (Character.getType(point)) {
                case Character.CONTROL,
                    Character.FORMAT,
                    Character.SURROGATE,
                    Character.LINE_SEPARATOR,
                    Character.PARAGRAPH_SEPARATOR ->
                    out.append((point < 0x100 ? "\\x%02x" : "\\u{%x}").formatted(point));
                default -> out.appendCodePoint(point);
              }
            });
    return out.toString();
  }

  /** Such as "store (pid 2)". */
  public static String process(ProcessInfo process) {
    return safe(process.name()) + " (pid " + process.pid() + ")";
  }

  public static String hex(long value) {
    return "0x" + Long.toHexString(value);
  }
}
