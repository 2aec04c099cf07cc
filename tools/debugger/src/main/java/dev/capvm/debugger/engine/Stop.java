package dev.capvm.debugger.engine;

import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Event;
import org.jspecify.annotations.Nullable;

/** Why a move ended. One move can end for several reasons at once. */
public sealed interface Stop {
  /** The move has reached its goal. */
  record Arrived() implements Stop {}

  /** A thread is about to execute the instruction at a breakpoint. */
  record Hit(Point.Break point, ThreadId thread) implements Stop {}

  /**
   * Watched bytes were touched. Going backwards, the run stands just before that.
   *
   * @param culprit the thread that was running, if any
   * @param direct false if the kernel wrote the bytes, or another process through shared memory
   */
  @SuppressWarnings("ArrayRecordComponent") // Nobody changes the bytes, or compares two stops.
  record Touched(
      Point.Watch point, @Nullable ThreadId culprit, boolean direct, byte[] before, byte[] after)
      implements Stop {}

  /** The kernel has emitted an event. */
  record Caught(Point.Catch point, Event event) implements Stop {}

  /** The thread that was to arrive somewhere has ended. */
  record Gone(ThreadId thread) implements Stop {}

  /** The run is over. It can still go backwards. */
  record Ended(Ending ending) implements Stop {}

  /** The run has met a limit, or left its recording. It can go on. */
  record LimitReached(int status, String message) implements Stop {}

  /** There is no earlier point. */
  record Beginning() implements Stop {}

  /** Nothing can happen until the console has input. */
  record NeedsInput() implements Stop {}

  /** {@link Engine#interrupt} was called. A move backwards is then undone. */
  record Interrupted() implements Stop {}
}
