package dev.capvm.replay.conditions;

import org.jspecify.annotations.Nullable;

/**
 * One way in which a run departs from the usual course. A list of these describes an explored run
 * exactly, whatever strategy first found it, so it is what a recording holds.
 */
public sealed interface Decision {
  /** The most that one run can have. */
  int MAX_PER_RUN = 200_000;

  /**
   * A thread that would have run goes to the back of the queue.
   *
   * @param interrupts true if the thread is running, and stops at the first boundary between
   *     instructions at or after {@code time}; false if it is about to get the CPU at that time
   * @param next who runs instead, or null for the thread whose turn it is
   * @param delay the nanoseconds for which the thread then cannot run, even if no other can
   */
  record Switch(
      long time, boolean interrupts, ThreadName thread, @Nullable ThreadName next, long delay)
      implements Decision {}

  /** A process is killed as a thread gets the CPU at {@code time}. */
  record Kill(long time, int pid) implements Decision {}

  /** The run's request for memory of this number, which counts from 1, is refused. */
  record FailedAllocation(long number) implements Decision {}
}
