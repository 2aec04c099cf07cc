package dev.capvm.debugger.engine;

/**
 * A point of a run, the same in every execution of it and under any probes. No count ever falls.
 *
 * @param traps how often a thread has entered the kernel; some entries take no time
 * @param time the virtual clock
 * @param events how many the kernel has emitted
 */
public record Position(long traps, long time, long events) {
  /** Whether this is that point, or a later one. */
  public boolean hasReached(Position other) {
    return traps >= other.traps && time >= other.time && events >= other.events;
  }
}
