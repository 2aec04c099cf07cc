package dev.capvm.replay.steering;

import java.util.Map;
import java.util.Set;

/**
 * What the explorer learns of an image before it starts. It follows from the image alone, so every
 * core and every shard has the same.
 *
 * @param cpuTime how long all threads together run when no switch is forced
 * @param contestedPoints about how many points of a run offer a choice of threads
 * @param conflicts for each instruction that touches shared memory, those that touch the same bytes
 *     from another thread, where one of the two writes
 */
public record Profile(long cpuTime, long contestedPoints, Map<Long, Set<Long>> conflicts) {
  /** The most virtual time for which one run delays threads, added up over all of them. */
  public static final long MAX_DELAY_NANOSECONDS = 100_000_000;

  public static final Profile UNKNOWN = new Profile(0, 0, Map.of());

  /** The addresses that the CPU must pause at, besides atomic instructions and syscalls. */
  public long[] sites() {
    return conflicts.keySet().stream().mapToLong(Long::longValue).toArray();
  }

  /** A site in a hot loop pauses a few thousand times in a run, or once a microsecond. */
  long longestMute() {
    return Math.max(1000, cpuTime / 2000);
  }

  /** Whether the order of two instructions may matter. Any two calls may depend on each other. */
  boolean mayConflict(long pc, long otherPc) {
    Set<Long> known = conflicts.get(pc);
    return known == null ? !conflicts.containsKey(otherPc) : known.contains(otherPc);
  }
}
