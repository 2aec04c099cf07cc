package dev.capvm.manifest.toml;

import dev.capvm.common.file.RefusedException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.tomlj.Toml;
import org.tomlj.TomlArray;
import org.tomlj.TomlParseError;
import org.tomlj.TomlParseResult;
import org.tomlj.TomlPosition;
import org.tomlj.TomlTable;
import org.tomlj.TomlVersion;

/** Reads any TOML, with the tomlj library, and explains its errors. */
final class FullToml {
  /** A dotted key can nest tables without end. No manifest means anything this far down. */
  private static final int MAX_DEPTH = 64;

  private final Diagnostics diagnostics;
  private final String[] lines;

  /** In each line. The parser counts each as one column. */
  private final int[] surrogatePairs;

  private FullToml(String text, Diagnostics diagnostics) {
    this.diagnostics = diagnostics;
    this.lines = text.split("\n", -1);
    this.surrogatePairs = new int[lines.length];
    for (int i = 0; i < lines.length; i++) {
      surrogatePairs[i] = lines[i].length() - lines[i].codePointCount(0, lines[i].length());
    }
  }

  /** Broken syntax is refused at once, as whatever follows it would be noise. */
  static Node.Table parse(String text, Diagnostics diagnostics) throws RefusedException {
    FullToml reader = new FullToml(text, diagnostics);
    TomlParseResult table = reader.parse(text);
    boolean onlyDuplicates = true;
    for (TomlParseError error : table.errors()) {
      onlyDuplicates &= isDuplicate(error);
      reader.report(error);
    }
    if (!onlyDuplicates) {
      throw diagnostics.refusal();
    }
    return reader.convert(table, 0);
  }

  private Node.Table convert(TomlTable table, int depth) {
    Map<String, Node> entries = new LinkedHashMap<>();
    for (String key : depth < MAX_DEPTH ? table.keySet() : List.<String>of()) {
      List<String> path = List.of(key);
      entries.put(
          key,
          convert(
              Objects.requireNonNull(table.get(path)),
              Objects.requireNonNull(table.inputPositionOf(path)),
              depth + 1));
    }
    return new Node.Table(entries);
  }

  private Node convert(Object value, TomlPosition position, int depth) {
    Object converted = value;
    if (value instanceof TomlTable table) {
      converted = convert(table, depth);
    } else if (value instanceof TomlArray array) {
      List<Node> elements = new ArrayList<>();
      for (int i = 0; i < array.size(); i++) {
        elements.add(convert(array.get(i), array.inputPositionOf(i), depth + 1));
      }
      converted = new Node.Array(elements);
    }
    TomlPosition place = skipBlanks(position);
    return new Node(converted, place.line(), place.column());
  }

  /** The parser places an array's element at the line break before it. This finds the element. */
  private TomlPosition skipBlanks(TomlPosition position) {
    int column = position.column() - 1;
    for (int line = position.line() - 1; line < lines.length; line++, column = 0) {
      String text = lines[line];
      int shift = line == position.line() - 1 ? surrogatePairs[line] : 0;
      int at = column + shift;
      while (at < text.length() && Character.isWhitespace(text.charAt(at))) {
        at++;
      }
      if (at < text.length() && text.charAt(at) != '#') {
        return TomlPosition.positionAt(line + 1, at - shift + 1);
      }
    }
    return position;
  }

  private TomlParseResult parse(String text) throws RefusedException {
    try {
      return Toml.parse(text, TomlVersion.V1_0_0);
    } catch (TomlParseError error) {
      report(error);
    } catch (RuntimeException | AssertionError | StackOverflowError e) {
      // The parser's recovery from an error can itself fail, and it then says nothing of the place.
      diagnostics.error(
          1, 1, "this file is not valid TOML", "look for an unmatched quote or bracket");
    }
    throw diagnostics.refusal();
  }

  private void report(TomlParseError error) {
    TomlPosition at = error.position();
    String message = String.valueOf(error.getMessage());
    String line = at.line() <= lines.length ? lines[at.line() - 1] : "";
    String hint = "";
    if (isDuplicate(error)) {
      hint = "keep one of the two";
    } else if (message.contains("end of line") && line.lastIndexOf('{') > line.lastIndexOf('}')) {
      hint =
          "a { } table must fit on one line; write a long one under a header like [service.caps]";
    } else if (message.contains("escape") || message.contains("'\\\\")) {
      hint = "write a backslash as \\\\, and separate folders with /";
    } else if (message.contains("\\u00a0")) {
      hint = "that is a no-break space; type a plain one";
    } else if (line.contains("=") && line.indexOf('"') < 0) {
      hint = "text and sizes go in straight quotes, as in memory = \"64MiB\"";
    }
    diagnostics.error(at.line(), at.column(), message, hint);
  }

  private static boolean isDuplicate(TomlParseError error) {
    return String.valueOf(error.getMessage()).contains(" previously defined at ");
  }
}
