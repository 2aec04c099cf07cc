package dev.capvm.bench;

import java.util.List;

/** Repeated measurements of one quantity, in rising order. */
record Series(List<Double> values) {
  Series {
    if (values.isEmpty()) {
      throw new IllegalArgumentException("a series needs a value");
    }
    values = values.stream().sorted().toList();
  }

  static Series of(double value) {
    return new Series(List.of(value));
  }

  double median() {
    return quantile(0.5);
  }

  /** Half the distance between the quartiles, as a fraction of the median. */
  double spread() {
    return (quantile(0.75) - quantile(0.25)) / 2 / median();
  }

  double geometricMean() {
    return Math.exp(values.stream().mapToDouble(Math::log).sum() / values.size());
  }

  Series dividedBy(double divisor) {
    return new Series(values.stream().map(value -> value / divisor).toList());
  }

  private double quantile(double fraction) {
    double place = fraction * (values.size() - 1);
    double below = values.get((int) Math.floor(place));
    double above = values.get((int) Math.ceil(place));
    return below + (above - below) * (place - Math.floor(place));
  }
}
