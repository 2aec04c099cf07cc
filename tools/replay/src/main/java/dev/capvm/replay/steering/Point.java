package dev.capvm.replay.steering;

import dev.capvm.replay.conditions.ThreadName;

/**
 * A moment in one thread's life: its {@code visit}th stop before the instruction at {@code pc}.
 * Unlike a time, it still means the same when other threads are scheduled differently, which is
 * what lets the shrinker remove one step and keep the next.
 */
public record Point(ThreadName thread, long pc, int visit) {
  /** Stands for the pc in a point that counts the thread's requests for memory. */
  static final long ALLOCATION = -1;
}
