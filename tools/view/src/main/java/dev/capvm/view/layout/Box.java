package dev.capvm.view.layout;

import dev.capvm.view.timeline.ProcessHistory;
import dev.capvm.view.timeline.Target;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * A node of the graph: some like processes with a row for each object that they serve, or some like
 * objects of the kernel. Its sizes are in the page's pixels, and suit the fonts of its style sheet.
 */
public final class Box {
  public static final int TITLE_HEIGHT = 56;
  public static final int ROW_HEIGHT = 32;

  /** The objects of one row. There are several if they are folded. */
  public record Row(String label, List<Target> targets) {}

  private static final int KERNEL_HEIGHT = 38;

  /** A title has 21 pixels, but is bold, and so as wide as text of this size. */
  private static final int BOLD_TITLE_SIZE = 24;

  private static final int MAX_LABEL = 28;

  private final String title;
  final List<ProcessHistory> processes = new ArrayList<>();
  final List<Target> kernelObjects = new ArrayList<>();
  final List<Row> rows = new ArrayList<>();
  final Set<String> boundObjects = new LinkedHashSet<>();
  double x;
  double y;

  Box(String title) {
    this.title = shorten(title);
  }

  static String shorten(String label) {
    return label.codePointCount(0, label.length()) <= MAX_LABEL
        ? label
        : label.substring(0, label.offsetByCodePoints(0, MAX_LABEL - 1)) + "…";
  }

  /**
   * No font is at hand here, so this errs on the wide side. Most characters past Latin are square.
   */
  static int textWidth(String text, int fontSize) {
    return (int) (fontSize * text.codePoints().mapToDouble(c -> c < 0x2e80 ? 0.62 : 1.05).sum());
  }

  public int width() {
    if (processes.isEmpty()) {
      return textWidth(title + (kernelObjects.size() > 1 ? " ×00" : ""), 17) + 32;
    }
    int widest = Math.max(textWidth(title, BOLD_TITLE_SIZE), textWidth("pid 00, runnable", 14));
    for (Row row : rows) {
      widest = Math.max(widest, textWidth(row.label + (row.targets.size() > 1 ? " ×00" : ""), 17));
    }
    return Math.max(
            widest,
            boundObjects.isEmpty() ? 0 : textWidth("own " + String.join(", ", boundObjects), 12))
        + 28;
  }

  public int height() {
    return processes.isEmpty()
        ? KERNEL_HEIGHT
        : TITLE_HEIGHT + ROW_HEIGHT * rows.size() + (boundObjects.isEmpty() ? 0 : 22);
  }

  /** Where arrows meet a row, or the title for -1, measured from the top. */
  double portHeight(int row) {
    return row < 0
        ? Math.min(height(), TITLE_HEIGHT) / 2.0
        : TITLE_HEIGHT + ROW_HEIGHT * (row + 0.5);
  }

  public String title() {
    return title;
  }

  public List<ProcessHistory> processes() {
    return processes;
  }

  public List<Target> kernelObjects() {
    return kernelObjects;
  }

  public List<Row> rows() {
    return rows;
  }

  public double x() {
    return x;
  }

  public double y() {
    return y;
  }
}
