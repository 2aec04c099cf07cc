package dev.capvm.bench;

import java.util.List;

/** The figures as text: for a terminal a line at a time, and as Markdown. */
final class Table {
  private Table() {}

  static String heading() {
    return columns("row", "ours", "theirs", "ratio", "target", "", "theirs is");
  }

  static String line(MeasuredRow outcome) {
    return columns(
        outcome.row().id(),
        outcome.ours(),
        outcome.theirs(),
        Unit.digits(outcome.ratio()),
        outcome.target(),
        outcome.verdict(),
        outcome.row().against());
  }

  static String markdown(List<MeasuredRow> outcomes) {
    StringBuilder text = new StringBuilder();
    text.append("| Row | Work | Ours | Against | Theirs | Ratio | At most | |\n");
    text.append("|---|---|--:|---|--:|--:|--:|---|\n");
    for (MeasuredRow outcome : outcomes) {
      List<String> cells =
          List.of(
              "`" + outcome.row().id() + "`",
              outcome.row().work(),
              outcome.ours(),
              outcome.row().against(),
              outcome.theirs(),
              Unit.digits(outcome.ratio()),
              outcome.target(),
              outcome.missed() ? "**missed**" : outcome.verdict());
      text.append("| ").append(String.join(" | ", cells)).append(" |\n");
    }
    return text.toString();
  }

  private static String columns(Object... cells) {
    return "%-20s %14s %14s %8s %6s %-6s  %s".formatted(cells);
  }
}
