package dev.capvm.view.timeline;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * All that the page shows of a finished run.
 *
 * @param failures in order of time
 * @param leading the failure that the run ended in, if it did
 * @param omittedLines how many lines before the first passed the filters and did not fit
 * @param isFiltered whether the filters have rejected any line
 * @param readsInput whether the run read the console, so that the flags alone do not repeat it
 */
public record Timeline(
    List<ProcessHistory> processes,
    List<Holding> holdings,
    List<Line> lines,
    List<Failure> failures,
    @Nullable Failure leading,
    long omittedLines,
    boolean isFiltered,
    boolean readsInput) {

  /** The moment of what never happens. It is the largest number that a script holds exactly. */
  public static final long FOREVER = (1L << 53) - 1;

  public static final int MAX_LINES = 200_000;

  /**
   * The processes that take part in some line, and those whose objects they hold. So a filter on
   * the lines narrows the graph too, and leaves no arrow without its target.
   */
  public List<ProcessHistory> involvedProcesses() {
    if (!isFiltered) {
      return processes;
    }
    Set<ProcessHistory> actors = new HashSet<>();
    for (Line line : lines) {
      actors.add(line.process());
      if (line.server() != null) {
        actors.add(line.server());
      }
    }
    Set<ProcessHistory> involved = new HashSet<>(actors);
    for (Holding holding : holdings) {
      ProcessHistory home = holding.target().home();
      if (home != null && actors.contains(holding.holder()) && !holding.holder().isInit()) {
        involved.add(home);
      }
    }
    return processes.stream()
        .filter(process -> process.isInit() || involved.contains(process))
        .toList();
  }
}
