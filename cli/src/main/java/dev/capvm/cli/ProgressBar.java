package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.OutputStream;
import java.io.PrintWriter;

/** A line on a terminal that is redrawn in place, and wiped at the end. */
final class ProgressBar implements AutoCloseable {
  private static final int WIDTH = 30;
  private static final String CLEAR_REST_OF_LINE = "\033[K";

  private final PrintWriter terminal;

  ProgressBar(OutputStream terminal) {
    this.terminal = new PrintWriter(terminal, false, UTF_8);
  }

  void show(long done, long total, String remark) {
    int filled = (int) (WIDTH * done / Math.max(1, total));
    draw(
        "[" + "#".repeat(filled) + "-".repeat(WIDTH - filled) + "] " + done + "/" + total + remark);
  }

  @Override
  public void close() {
    draw("");
  }

  private void draw(String line) {
    terminal.print("\r" + line + CLEAR_REST_OF_LINE);
    terminal.flush();
  }
}
