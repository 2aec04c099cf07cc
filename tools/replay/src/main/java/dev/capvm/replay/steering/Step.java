package dev.capvm.replay.steering;

import dev.capvm.replay.conditions.ThreadName;
import org.jspecify.annotations.Nullable;

/**
 * A {@link dev.capvm.replay.conditions.Decision} in the form that can be shrunk: tied to a {@link
 * Point} and not to a time. Any sublist of a run's steps is a run too. A step whose point is never
 * reached does nothing.
 */
public sealed interface Step {
  Point at();

  /**
   * The thread loses the CPU.
   *
   * @param after zero to switch at the point, or the nanoseconds that the thread first runs on
   * @param next who runs instead, or null for the thread whose turn it is
   * @param delay the nanoseconds for which the thread then cannot run
   */
  record Switch(Point at, long after, @Nullable ThreadName next, long delay) implements Step {}

  /** A process is killed, when a thread first gets the CPU at or after the point. */
  record Kill(Point at, int pid) implements Step {}

  /** A request for memory is refused. */
  record FailedAllocation(Point at) implements Step {}
}
