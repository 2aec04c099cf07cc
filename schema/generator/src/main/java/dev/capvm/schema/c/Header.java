package dev.capvm.schema.c;

import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** The text of a header, and the names that it has defined. */
final class Header {
  private final StringBuilder text = new StringBuilder();
  private final Set<String> defined = new HashSet<>();
  private final Set<String> clashes = new LinkedHashSet<>();

  void line(String line) {
    text.append(line).append('\n');
  }

  /** Starts a paragraph, under a comment if there is one. */
  void paragraph(String doc) {
    line("");
    comment("", doc);
  }

  void comment(String indent, String doc) {
    // A backslash at the end, or its trigraph, would pull the next line into the comment.
    doc.lines()
        .map(line -> line.replaceAll("\\p{C}", " ").stripTrailing())
        .map(line -> line.endsWith("\\") || line.endsWith("??/") ? line + "." : line)
        .forEach(line -> line((indent + "// " + line).stripTrailing()));
  }

  /** Notes that a name is being defined, and returns it. */
  String define(String name) {
    if (!defined.add(name)) {
      clashes.add(name);
    }
    return name;
  }

  void macro(String name, String value) {
    line("#define " + define(name) + " " + value);
  }

  void function(String result, String name, String parameters, String... body) {
    function(result, name, parameters, List.of(body));
  }

  void function(String result, String name, String parameters, List<String> body) {
    line("static inline " + CNames.declare(result, define(name)) + "(" + parameters + ") {");
    body.forEach(statement -> line("  " + statement));
    line("}");
  }

  /** The names that were defined more than once. */
  List<String> clashes() {
    return List.copyOf(clashes);
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
