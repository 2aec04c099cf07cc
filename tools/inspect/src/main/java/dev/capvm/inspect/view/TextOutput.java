package dev.capvm.inspect.view;

import java.io.IOException;
import java.io.Writer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** Writes rows as aligned text. It holds back one batch of rows to measure the columns. */
final class TextOutput {
  private static final int BATCH_ROWS = 1024;
  private static final int MAX_COLUMN_WIDTH = 48;

  /** How the cells of a row are laid out. */
  enum Layout {
    /** A line for each row, under headings. */
    TABLE,
    /** A line for each row. */
    LINES,
    /** A line for each cell, after its heading. */
    FIELDS,
    /** A line for each cell, alone. */
    PARAGRAPHS
  }

  private final Layout layout;
  private final Writer out;
  private final List<List<String>> batch = new ArrayList<>();
  private final Map<Integer, Integer> widths = new HashMap<>();
  private boolean started;

  TextOutput(Layout layout, Writer out) {
    this.layout = layout;
    this.out = out;
  }

  void add(Row row) throws IOException {
    if (layout == Layout.FIELDS) {
      row.cells().forEach((key, text) -> batch.add(List.of(key.replace('_', ' '), text)));
    } else if (layout == Layout.PARAGRAPHS) {
      row.cells().values().forEach(text -> batch.add(List.of(text)));
    } else {
      if (layout == Layout.TABLE && !started) {
        batch.add(row.cells().keySet().stream().map(key -> key.toUpperCase(Locale.ROOT)).toList());
      }
      batch.add(List.copyOf(row.cells().values()));
    }
    started = true;
    if (batch.size() >= BATCH_ROWS) {
      writeBatch();
    }
  }

  void finish() throws IOException {
    writeBatch();
    if (!started) {
      out.write("(none)\n");
    }
  }

  private void writeBatch() throws IOException {
    for (List<String> cells : batch) {
      for (int i = 0; i < cells.size(); i++) {
        widths.merge(i, Math.min(cells.get(i).length(), MAX_COLUMN_WIDTH), Math::max);
      }
    }
    for (List<String> cells : batch) {
      StringBuilder line = new StringBuilder();
      for (int i = 0; i < cells.size(); i++) {
        int padding = Math.max(0, widths.getOrDefault(i, 0) - cells.get(i).length());
        line.append(cells.get(i)).append(" ".repeat(padding + 2));
      }
      out.append(line.toString().stripTrailing()).append('\n');
    }
    batch.clear();
  }
}
