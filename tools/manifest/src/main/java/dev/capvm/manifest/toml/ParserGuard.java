package dev.capvm.manifest.toml;

/** Refuses, before the parser sees them, the shapes that would overflow its stack or stall it. */
final class ParserGuard {
  /** The parser recurses on brackets. */
  private static final int MAX_DEPTH = 16;

  /** Its time grows with the square of the line breaks after a list's entry that has no comma. */
  private static final int MAX_LOOSE_LINES = 100;

  /** Each begins a key or a value, which costs the parser about a kilobyte however short it is. */
  private static final String SIGNS = "=,.[{";

  /** Twenty-five for each of ten thousand services. */
  private static final int MAX_SIGNS = 250_000;

  /**
   * A sign accounts for at most two words, as in {@code a = 1}. Any others are errors, which cost
   * the parser even more than values, and it cannot be told to stop at the first.
   */
  private static final int MAX_STRAY_WORDS = 1000;

  private ParserGuard() {}

  static void check(String text, Diagnostics diagnostics) {
    int depth = 0;
    int signs = 0;
    int words = 0;
    int last = 0; // where the last thing began that is not blank or a comment
    int lineBreaks = 0;
    for (int at = 0; at < text.length(); at = next(text, at)) {
      char c = text.charAt(at);
      if (SIGNS.indexOf(c) >= 0 && ++signs > MAX_SIGNS) {
        refuse(
            text,
            at,
            diagnostics,
            "the file has more than " + MAX_SIGNS + " of the signs = , . [ and {",
            "write fewer keys and values; put bulk data in a file under [files]");
        return;
      }
      if (beginsWord(text, at) && ++words > 2 * signs + MAX_STRAY_WORDS) {
        refuse(
            text,
            at,
            diagnostics,
            "by here, more than " + MAX_STRAY_WORDS + " words belong to no key or list",
            "check that this file is a manifest, and look for an unmatched quote");
        return;
      }
      if (c == ']' || c == '}') {
        depth = Math.max(0, depth - 1);
      } else if ((c == '[' || c == '{') && ++depth > MAX_DEPTH) {
        refuse(
            text,
            at,
            diagnostics,
            "brackets are nested more than " + MAX_DEPTH + " deep",
            "look for a missing ] or }");
        return;
      }
      if ("\n\t #".indexOf(c) < 0) {
        last = at;
        lineBreaks = 0;
      } else if (c == '\n'
          && depth > 0
          && ",[".indexOf(text.charAt(last)) < 0
          && ++lineBreaks > MAX_LOOSE_LINES) {
        refuse(
            text,
            last,
            diagnostics,
            "this entry is followed by more than " + MAX_LOOSE_LINES + " empty lines",
            "put a comma or ] after it");
        return;
      }
    }
  }

  private static boolean beginsWord(String text, int at) {
    char c = text.charAt(at);
    return c == '"' || c == '\'' || (!isBreak(c) && (at == 0 || isBreak(text.charAt(at - 1))));
  }

  private static boolean isBreak(char c) {
    return SIGNS.indexOf(c) >= 0 || "]}\n\t #".indexOf(c) >= 0;
  }

  private static void refuse(
      String text, int at, Diagnostics diagnostics, String message, String hint) {
    int line = 1 + (int) text.chars().limit(at).filter(c -> c == '\n').count();
    diagnostics.error(line, at - text.lastIndexOf('\n', at), message, hint);
  }

  /** The index after the comment, string or single character that starts at {@code start}. */
  private static int next(String text, int start) {
    char first = text.charAt(start);
    if (first == '#') {
      int end = text.indexOf('\n', start);
      return end < 0 ? text.length() : end;
    }
    if (first != '"' && first != '\'') {
      return start + 1;
    }
    String triple = String.valueOf(first).repeat(3);
    boolean multiline = text.startsWith(triple, start);
    int at = start + (multiline ? 3 : 1);
    for (; at < text.length(); at++) {
      char c = text.charAt(at);
      if (c == '\\' && first == '"') {
        at++;
      } else if (!multiline && (c == first || c == '\n')) {
        return at + 1;
      } else if (text.startsWith(triple, at) && !text.startsWith(triple, at + 1)) {
        return at + 3;
      }
    }
    return at;
  }
}
