package dev.capvm.replay.explore;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * How much to explore. It ends at whichever limit comes first.
 *
 * @param runs over all shards, or {@link #UNLIMITED}. The very first is the plain one
 * @param time on the host, or null for no limit. Explaining the failures comes after it
 */
public record Scope(long runs, Shard shard, @Nullable Duration time, boolean stopsAtFailure) {
  public static final long DEFAULT_RUNS = 200;
  public static final long UNLIMITED = Long.MAX_VALUE;

  /** The scope for what a user gave: with a time and no number of runs, there is no end to them. */
  public static Scope of(
      @Nullable Integer runs, Shard shard, @Nullable Duration time, boolean stopsAtFailure) {
    return new Scope(
        runs != null ? runs : time == null ? DEFAULT_RUNS : UNLIMITED, shard, time, stopsAtFailure);
  }

  /** How many of the runs are this shard's. */
  public long ownRuns() {
    return shard.size(runs);
  }
}
