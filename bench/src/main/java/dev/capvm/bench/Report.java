package dev.capvm.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;

/** The files that a whole run leaves. */
record Report(String tables, String chart) {
  static final String BEGIN = "<!-- make bench PUBLISH=1 writes from here -->";
  static final String END = "<!-- to here -->";

  private static final String PAGE = "performance.md";
  private static final String CHART = "performance.svg";

  void save(Path folder) throws IOException {
    write(folder.resolve(CHART), chart);
    write(folder.resolve(PAGE), markdown());
  }

  /** Replaces the chart, and what lies between the page's markers. */
  void publish(Path docs) throws IOException {
    Path page = docs.resolve(PAGE);
    String text = Files.readString(page);
    int begin = text.indexOf(BEGIN);
    int end = text.indexOf(END, begin);
    if (begin < 0 || end < 0) {
      throw new BenchException(page + " needs the lines " + BEGIN + " and " + END);
    }
    write(docs.resolve(CHART), chart);
    write(
        page, text.substring(0, begin) + BEGIN + "\n\n" + markdown() + "\n" + text.substring(end));
  }

  private String markdown() {
    return "![Each ratio beside its target](" + CHART + ")\n\n" + tables;
  }

  private static void write(Path file, String text) throws IOException {
    Path temporary = Files.writeString(file.resolveSibling(file.getFileName() + ".new"), text);
    Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
  }
}
