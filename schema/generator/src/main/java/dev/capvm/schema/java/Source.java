package dev.capvm.schema.java;

import java.util.Locale;
import java.util.stream.Collectors;

/** Java source text, indented as it is written. */
final class Source {
  private final StringBuilder text = new StringBuilder();
  private int depth;

  void line(String format, Object... arguments) {
    text.append("  ".repeat(depth)).append(String.format(Locale.ROOT, format, arguments));
    text.append('\n');
  }

  /** Writes a line that ends in an opening brace. */
  void open(String format, Object... arguments) {
    line(format + " {", arguments);
    depth++;
  }

  void close() {
    close("");
  }

  void close(String suffix) {
    depth--;
    line("}%s", suffix);
  }

  /** Starts a member: a blank line unless it is the first, then its doc comment if it has one. */
  void member(String doc) {
    if (text.length() > 1 && text.charAt(text.length() - 2) != '{') {
      text.append('\n');
    }
    if (!doc.isEmpty()) {
      line("/**");
      doc.lines().forEach(docLine -> line(" * %s", escape(docLine)));
      line(" */");
    }
  }

  /** Writes a whole method or constructor. */
  void method(String doc, String signature, String... statements) {
    member(doc);
    open("%s", signature);
    for (String statement : statements) {
      line("%s", statement);
    }
    close();
  }

  /** Keeps a comment from ending itself, or from being read as HTML, a tag or a Unicode escape. */
  private static String escape(String doc) {
    return doc.codePoints()
        .mapToObj(
            c ->
                c < ' ' || c > '~' || "&<>@*\\".indexOf(c) >= 0
                    ? "&#" + c + ";"
                    : Character.toString(c))
        .collect(Collectors.joining());
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
