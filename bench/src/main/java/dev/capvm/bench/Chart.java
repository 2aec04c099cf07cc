package dev.capvm.bench;

import java.util.List;
import java.util.Locale;
import java.util.stream.DoubleStream;

/**
 * Draws each ratio beside its target, on a logarithmic axis. There is no background, and the
 * colours are mid-tones, so that it reads on a light page and on a dark one.
 */
final class Chart {
  private static final String INK = "#768390";
  private static final String MET = "#1f8fd6";
  private static final String MISSED = "#e0621a";

  private static final int WIDTH = 920;
  private static final int AGAINST_LEFT = 236;
  private static final int PLOT_LEFT = 410;
  private static final int PLOT_RIGHT = 800;
  private static final int TOP = 64;
  private static final int ROW_HEIGHT = 22;

  private final StringBuilder svg = new StringBuilder();
  private final int lowestPower;
  private final int highestPower;

  private Chart(List<MeasuredRow> outcomes) {
    var powers =
        outcomes.stream()
            .flatMapToDouble(o -> DoubleStream.of(1, o.ratio(), o.row().target().orElse(1)))
            .map(Math::log10)
            .summaryStatistics();
    lowestPower = (int) Math.floor(powers.getMin());
    highestPower = Math.max(lowestPower + 1, (int) Math.ceil(powers.getMax()));
  }

  static String draw(List<MeasuredRow> outcomes) {
    Chart chart = new Chart(outcomes);
    int bottom = TOP + outcomes.size() * ROW_HEIGHT;
    chart.drawKey();
    chart.drawAxis(bottom);
    for (int i = 0; i < outcomes.size(); i++) {
      chart.drawRow(outcomes.get(i), TOP + i * ROW_HEIGHT + ROW_HEIGHT / 2);
    }
    return """
    <svg xmlns="http://www.w3.org/2000/svg" width="%1$s" height="%2$s" viewBox="0 0 %1$s %2$s" \
    font-family="sans-serif" font-size="13" role="img">
    <title>capvm's benchmarks: each ratio beside its target</title>
    %3$s</svg>
    """
        .formatted(WIDTH, bottom + 8, chart.svg);
  }

  private void drawKey() {
    text(8, 16, INK, "start", "Ours divided by theirs, on a log scale: further left is better");
    dot(PLOT_RIGHT - 250, 16, MET);
    text(PLOT_RIGHT - 240, 16, INK, "start", "met");
    dot(PLOT_RIGHT - 190, 16, MISSED);
    text(PLOT_RIGHT - 180, 16, INK, "start", "missed");
    targetMark(PLOT_RIGHT - 110, 16);
    text(PLOT_RIGHT - 102, 16, INK, "start", "target");
  }

  private void drawAxis(int bottom) {
    for (int power = lowestPower; power <= highestPower; power++) {
      double ratio = Math.pow(10, power);
      line(x(ratio), TOP, x(ratio), bottom, INK, power == 0 ? 0.8 : 0.3);
      text(x(ratio), TOP - 12, INK, "middle", Unit.digits(ratio));
    }
  }

  private void drawRow(MeasuredRow outcome, int y) {
    ReportRow row = outcome.row();
    String colour = row.target().isEmpty() ? INK : outcome.missed() ? MISSED : MET;
    text(8, y, INK, "start", row.work());
    text(AGAINST_LEFT, y, INK, "start", "÷ " + row.against());
    line(PLOT_LEFT, y, PLOT_RIGHT, y, INK, 0.15);
    if (row.target().isPresent()) {
      double target = x(row.target().getAsDouble());
      line(target, y, x(outcome.ratio()), y, colour, 2);
      targetMark(target, y);
    }
    dot(x(outcome.ratio()), y, colour);
    text(PLOT_RIGHT + 56, y, colour, "end", Unit.digits(outcome.ratio()));
    text(PLOT_RIGHT + 64, y, colour, "start", outcome.verdict());
  }

  private double x(double ratio) {
    double share = (Math.log10(ratio) - lowestPower) / (highestPower - lowestPower);
    return PLOT_LEFT + share * (PLOT_RIGHT - PLOT_LEFT);
  }

  private void targetMark(double x, int y) {
    line(x, y - 8, x, y + 8, INK, 2.5);
  }

  private void line(double x1, int y1, double x2, int y2, String colour, double width) {
    svg.append(
        String.format(
            Locale.ROOT,
            "<path d=\"M%.1f %dL%.1f %d\" stroke=\"%s\" stroke-width=\"%s\"/>\n",
            x1,
            y1,
            x2,
            y2,
            colour,
            width));
  }

  private void dot(double x, int y, String colour) {
    svg.append(
        String.format(
            Locale.ROOT, "<circle cx=\"%.1f\" cy=\"%d\" r=\"4.5\" fill=\"%s\"/>\n", x, y, colour));
  }

  private void text(double x, int middle, String colour, String anchor, String words) {
    String escaped = words.replace("&", "&amp;").replace("<", "&lt;");
    svg.append(
        String.format(
            Locale.ROOT,
            "<text x=\"%.1f\" y=\"%d\" fill=\"%s\" text-anchor=\"%s\">%s</text>\n",
            x,
            middle + 4,
            colour,
            anchor,
            escaped));
  }
}
