package dev.capvm.view.layout;

import dev.capvm.common.text.Text;
import dev.capvm.view.timeline.Holding;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An edge of the graph: every capability that one box ever held to one row or box. */
public final class Arrow {
  /** A place in the drawing. */
  public record Point(double x, double y) {}

  final Box from;
  final Box to;

  /** The row that it points at, or -1 for the box itself. */
  final int row;

  final List<Holding> holdings = new ArrayList<>();
  final List<Point> route = new ArrayList<>();
  @Nullable Point labelCentre;

  Arrow(Box from, Box to, int row) {
    this.from = from;
    this.to = to;
    this.row = row;
  }

  /** What a capability's arrow says: its name and badge, unless the target says as much. */
  public static String label(Holding holding) {
    String name = Box.shorten(Text.safe(holding.entry().name()));
    long badge = holding.entry().badge();
    return switch (holding.target().kind()) {
      case PROCESS -> "handle";
      case SERVED ->
          holding.isOwner()
              ? "owner"
              : name.isEmpty() || badge == 0 || holding.entry().object() != 0
                  ? name
                  : name + " #" + Long.toUnsignedString(badge);
      default -> holding.entry().target().startsWith("read-only") ? "read-only" : "";
    };
  }

  String longestLabel() {
    String longest = "";
    for (Holding holding : holdings) {
      String label = label(holding);
      longest = label.length() > longest.length() ? label : longest;
    }
    return longest.isEmpty() || holdings.size() == 1 ? longest : longest + " ×0";
  }

  public Box from() {
    return from;
  }

  public Box to() {
    return to;
  }

  public List<Holding> holdings() {
    return holdings;
  }

  public List<Point> route() {
    return route;
  }

  public @Nullable Point labelCentre() {
    return labelCentre;
  }
}
