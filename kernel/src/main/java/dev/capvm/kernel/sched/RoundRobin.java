package dev.capvm.kernel.sched;

import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** First come, first served, for one virtual millisecond each. */
public final class RoundRobin<T> implements RunQueue<T> {
  static final long SLICE_NANOSECONDS = 1_000_000;

  private final Set<T> queue = new LinkedHashSet<>();

  @Override
  public void add(T thread) {
    queue.add(thread);
  }

  @Override
  public void remove(T thread) {
    queue.remove(thread);
  }

  @Override
  public @Nullable T poll(long now) {
    if (queue.isEmpty()) {
      return null;
    }
    T first = queue.iterator().next();
    queue.remove(first);
    return first;
  }

  boolean isEmpty() {
    return queue.isEmpty();
  }

  @Override
  public long slice() {
    return SLICE_NANOSECONDS;
  }
}
