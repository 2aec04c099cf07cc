package dev.capvm.kernel.sched;

import org.jspecify.annotations.Nullable;

/** A scheduling policy. Exploration replaces the usual one to shake out races. */
public interface RunQueue<T> {
  void add(T thread);

  /** Takes a thread out, if it is there. */
  void remove(T thread);

  /** Takes out the thread to run, or returns null if none should run now. */
  @Nullable T poll(long now);

  /** The length of the slice that is about to begin, in virtual nanoseconds. */
  long slice();

  /** Whether a thread woken by a message may run next, ahead of the queue. */
  default boolean allowsHandOff(T thread) {
    return true;
  }

  /** When the running thread loses the CPU, at whatever instruction it has reached. */
  default long interruptAt() {
    return Timers.NEVER;
  }

  /** When {@link #poll} will next yield a thread that it is holding back. */
  default long nextRelease() {
    return Timers.NEVER;
  }
}
