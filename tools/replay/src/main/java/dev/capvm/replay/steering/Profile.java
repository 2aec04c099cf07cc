package dev.capvm.replay.steering;

/**
 * What the explorer learns of an image before it starts. It follows from the image alone, so every
 * core and every shard has the same.
 *
 * @param cpuTime how long all threads together run when no switch is forced
 * @param contestedPoints about how many points of a run offer a choice of threads
 * @param focusedPoints the same, counting of the sites only the user's
 */
public record Profile(long cpuTime, long contestedPoints, long focusedPoints, Sharing sharing) {
  /** The most virtual time for which one run delays threads, added up over all of them. */
  public static final long MAX_DELAY_NANOSECONDS = 100_000_000;

  public static final Profile UNKNOWN = new Profile(0, 0, 0, Sharing.NONE);

  /** A site in a hot loop pauses a few thousand times in a run, or once a microsecond. */
  long longestMute() {
    return Math.max(1000, cpuTime / 2000);
  }
}
