package dev.capvm.bench;

/** What was measured on our side, and on the side that it is compared with. */
record Figures(Unit unit, Series ours, Series theirs) {
  double ratio() {
    return ours.median() / theirs.median();
  }

  /** The figures for one of {@code count} operations. */
  Figures per(long count) {
    return new Figures(unit, ours.dividedBy((double) count), theirs.dividedBy((double) count));
  }
}
