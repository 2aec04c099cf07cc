package dev.capvm.common.text;

import dev.capvm.kernel.event.ProcessInfo;

/** How capvm spells what guests and the kernel give it. */
public final class Words {
  private Words() {}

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
}
