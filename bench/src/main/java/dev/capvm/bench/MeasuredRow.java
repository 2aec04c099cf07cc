package dev.capvm.bench;

/** A measured row, with each side's figure as it is printed. */
record MeasuredRow(ReportRow row, String ours, String theirs, double ratio) {
  static MeasuredRow of(ReportRow row, Figures figures) {
    return new MeasuredRow(
        row,
        describe(figures.unit(), figures.ours()),
        describe(figures.unit(), figures.theirs()),
        figures.ratio());
  }

  private static String describe(Unit unit, Series series) {
    String median = unit.format(series.median());
    return series.values().size() == 1
        ? median
        : median + " ±" + Math.round(100 * series.spread()) + "%";
  }

  boolean missed() {
    return row.target().isPresent() && !(ratio <= row.target().getAsDouble());
  }

  String target() {
    return row.target().isPresent() ? Unit.digits(row.target().getAsDouble()) : "";
  }

  String verdict() {
    return row.target().isEmpty() ? "" : missed() ? "missed" : "met";
  }
}
