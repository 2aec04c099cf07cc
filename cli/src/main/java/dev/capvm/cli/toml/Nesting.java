package dev.capvm.cli.toml;

/** Bounds the depth of brackets before the parser, which recurses on them, sees the text. */
final class Nesting {
  private static final int MAX_DEPTH = 16;

  private Nesting() {}

  static void check(String text, Diagnostics diagnostics) {
    int depth = 0;
    for (int at = 0; at < text.length(); at = next(text, at)) {
      char c = text.charAt(at);
      if (c == ']' || c == '}') {
        depth = Math.max(0, depth - 1);
      } else if ((c == '[' || c == '{') && ++depth > MAX_DEPTH) {
        int line = 1 + (int) text.chars().limit(at).filter(ch -> ch == '\n').count();
        diagnostics.error(
            line,
            at - text.lastIndexOf('\n', at),
            "brackets are nested more than " + MAX_DEPTH + " deep",
            "look for a missing ] or }");
        return;
      }
    }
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
