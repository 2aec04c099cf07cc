package dev.capvm.manifest.toml;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.file.TextFile;
import java.nio.file.Path;
import org.tomlj.Toml;
import org.tomlj.TomlParseError;
import org.tomlj.TomlParseResult;
import org.tomlj.TomlPosition;
import org.tomlj.TomlVersion;

/** A parsed TOML file and the diagnostics about it. */
public final class Document {
  /** Room for ten thousand services. The parser can take 400 times this in memory. */
  public static final int MAX_BYTES = 2 << 20;

  private final Diagnostics diagnostics;
  private final String[] lines;
  private final TomlParseResult table;

  /** Parses a file. Broken syntax is refused at once, as whatever follows it would be noise. */
  public Document(Path file) throws RefusedException {
    String text = TextFile.read(file, MAX_BYTES);
    diagnostics = new Diagnostics(file);
    lines = text.split("\n", -1);
    ParserGuard.check(text, diagnostics);
    diagnostics.refuseOnError();
    table = parse(text);
    boolean onlyDuplicates = true;
    for (TomlParseError error : table.errors()) {
      onlyDuplicates &= isDuplicate(error);
      report(error);
    }
    if (!onlyDuplicates) {
      throw diagnostics.refusal();
    }
  }

  /** Has the parser load its classes and build its tables for the usual syntax. Any thread may. */
  public static void warmUp() {
    Toml.parse("# a\n\n[[a]]\nb = \"c\"\nd = { e = [\"f\"], g = { h = 1 } }\n", TomlVersion.V1_0_0);
  }

  public TomlValue root() {
    return new TomlValue(this, "the manifest", table, TomlPosition.positionAt(1, 1));
  }

  public Diagnostics diagnostics() {
    return diagnostics;
  }

  /** The parser places an array's element at the line break before it. This finds the element. */
  TomlPosition skipBlanks(TomlPosition position) {
    int column = position.column() - 1;
    for (int line = position.line() - 1; line < lines.length; line++, column = 0) {
      String text = lines[line];
      int shift =
          line == position.line() - 1 ? text.length() - text.codePointCount(0, text.length()) : 0;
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
