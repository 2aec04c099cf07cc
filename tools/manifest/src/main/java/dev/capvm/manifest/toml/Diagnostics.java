package dev.capvm.manifest.toml;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/** The errors and warnings about one file, given back in the order of their places. */
public final class Diagnostics {
  /** More than anyone reads. Past it, errors are only counted, which bounds the time spent. */
  private static final int MAX_SHOWN = 200;

  private record Entry(int line, int column, String text) {}

  private final Path file;
  private final List<Entry> errors = new ArrayList<>();
  private final List<Entry> warnings = new ArrayList<>();
  private int errorCount;

  Diagnostics(Path file) {
    this.file = file;
  }

  void error(int line, int column, String message, String hint) {
    if (!isFull()) {
      errors.add(entry(line, column, message, hint));
    }
    errorCount++;
  }

  void warning(int line, int column, String message, String hint) {
    if (warnings.size() < MAX_SHOWN) {
      warnings.add(entry(line, column, "warning: " + message, hint));
    }
  }

  boolean isFull() {
    return errorCount >= MAX_SHOWN;
  }

  public List<String> warnings() {
    return inOrder(warnings);
  }

  /** Refuses the file, with all that there is to say about it, if there has been an error. */
  public void refuseOnError() throws RefusedException {
    if (errorCount > 0) {
      throw refusal();
    }
  }

  RefusedException refusal() {
    List<Entry> all = new ArrayList<>(errors);
    all.addAll(warnings);
    String more =
        errorCount > MAX_SHOWN ? "\nand " + (errorCount - MAX_SHOWN) + " more errors" : "";
    return new RefusedException(String.join("\n", inOrder(all)) + more);
  }

  private Entry entry(int line, int column, String message, String hint) {
    StringBuilder text =
        new StringBuilder(Text.safe(file + ":" + line + ":" + column + ": " + message));
    hint.lines().forEach(part -> text.append("\n  ").append(Text.safe(part.strip())));
    return new Entry(line, column, text.toString());
  }

  private static List<String> inOrder(List<Entry> entries) {
    if (entries.isEmpty()) {
      return List.of();
    }
    return entries.stream()
        .sorted(Comparator.comparingInt(Entry::line).thenComparingInt(Entry::column))
        .map(Entry::text)
        .distinct()
        .toList();
  }
}
