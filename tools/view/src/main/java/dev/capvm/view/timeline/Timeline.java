package dev.capvm.view.timeline;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All that the page shows of a finished run.
 *
 * @param failures in order of time
 * @param leading the failure that the run ended in, if it did
 * @param omittedLines how many lines before the first passed the filters and did not fit
 * @param readsInput whether the run read the console, so that the flags alone do not repeat it
 */
public record Timeline(
    List<ProcessHistory> processes,
    List<Holding> holdings,
    List<Line> lines,
    List<Failure> failures,
    @Nullable Failure leading,
    long omittedLines,
    boolean readsInput) {

  /** The moment of what never happens. It is the largest number that a script holds exactly. */
  public static final long FOREVER = (1L << 53) - 1;

  public static final int MAX_LINES = 200_000;
}
