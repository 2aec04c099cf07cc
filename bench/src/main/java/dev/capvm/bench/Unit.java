package dev.capvm.bench;

import java.math.BigDecimal;
import java.math.MathContext;
import java.util.List;

/** What a figure is counted in, and how it reads. */
enum Unit {
  NANOSECONDS(1000, "ns µs ms s"),
  BYTES(1024, "B KiB MiB GiB");

  private final int step;
  private final String names;

  Unit(int step, String names) {
    this.step = step;
    this.names = names;
  }

  String format(double value) {
    List<String> scale = List.of(names.split(" ", -1));
    int power = 0;
    for (; value >= step && power < scale.size() - 1; power++) {
      value /= step;
    }
    return digits(value) + " " + scale.get(power);
  }

  /** Three significant digits, and no exponent. */
  static String digits(double value) {
    BigDecimal rounded = BigDecimal.valueOf(value).round(new MathContext(3));
    return rounded.stripTrailingZeros().toPlainString();
  }
}
