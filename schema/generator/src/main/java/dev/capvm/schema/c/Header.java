package dev.capvm.schema.c;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;

/**
 * The text of a header, and the names that it has defined.
 *
 * <p>C has one namespace, and two schemas may both declare a {@code Timer}. So the text uses full
 * names, and {@link #shortNames} turns each into its short name unless an earlier header has taken
 * that. Where nothing clashes, the compiler and the debugger see only short names.
 */
final class Header {
  /** The lists of built-in types have no prefix, so a user's struct Data must leave them be. */
  private static final Pattern BUILT_IN_LIST =
      Pattern.compile(
          "(Void|Bool|U?Int(8|16|32|64)|Float(32|64)|Text|Data|AnyPointer|Capability)_list(_.*)?");

  private final StringBuilder text = new StringBuilder();
  private final Set<String> defined = new LinkedHashSet<>();
  private final Set<String> macros = new HashSet<>();
  private final Map<String, String> constants = new HashMap<>();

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

  /**
   * Takes a name for something that is being defined, and returns it. If the header has that name
   * already, as when a method is called {@code serve}, the later one gets an underscore.
   */
  String define(String name) {
    return defined.add(name) ? name : define(name + "_");
  }

  /** As {@link #define}, but gives the same name whenever it is asked for the same {@code key}. */
  String constant(String key, String name) {
    return constants.computeIfAbsent(key, unused -> define(name));
  }

  String macro(String name, String value) {
    String actual = define(name);
    macros.add(actual);
    line("#define " + actual + " " + value);
    return actual;
  }

  String function(String result, String name, String parameters, String... body) {
    return function(result, name, parameters, List.of(body));
  }

  /** Writes a function, and returns the name that it got. */
  String function(String result, String name, String parameters, List<String> body) {
    return function("static inline", result, name, parameters, body);
  }

  /** Writes a one-line stub, which {@code CAP_EXPORT_STUBS} turns into a symbol. */
  void stub(String name, String parameters, List<String> body) {
    function("CAP_STUB", "cap_status", name, parameters, body);
  }

  private String function(
      String linkage, String result, String name, String parameters, List<String> body) {
    String actual = define(name);
    line(linkage + " " + CNames.declare(result, actual) + "(" + parameters + ") {");
    body.forEach(statement -> line("  " + statement));
    line("}");
    return actual;
  }

  /** The directives that claim the short names. They must come before the text. */
  String shortNames() {
    StringBuilder claims = new StringBuilder();
    for (String name : defined) {
      String brief = CNames.shortName(name);
      if (brief.equals(name) || BUILT_IN_LIST.matcher(brief).matches()) {
        continue;
      }
      // A name that is defined as itself is unchanged, but later headers can see that it is taken.
      String claim =
          macros.contains(name) ? "#define %1$s %2$s\n" : "#define %1$s %1$s\n#define %2$s %1$s\n";
      claims.append(("#ifndef %1$s\n" + claim + "#endif\n").formatted(brief, name));
    }
    return claims.toString();
  }

  @Override
  public String toString() {
    return text.toString();
  }
}
