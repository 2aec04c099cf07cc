package dev.capvm.kernel.sched;

import java.util.HashMap;
import java.util.Map;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * Threads, or groups of them, that a CPU cap holds back, each until a time. They leave in order of
 * arrival.
 */
final class Throttled<T> {
  private record Entry<T>(long until, long arrival, T item) implements Comparable<Entry<T>> {
    @Override
    public int compareTo(Entry<T> other) {
      return until != other.until
          ? Long.compare(until, other.until)
          : Long.compare(arrival, other.arrival);
    }
  }

  private final TreeSet<Entry<T>> byTime = new TreeSet<>();
  private final Map<T, Entry<T>> byItem = new HashMap<>();
  private long arrivals;

  void add(T item, long until) {
    Entry<T> entry = new Entry<>(until, arrivals++, item);
    byTime.add(entry);
    byItem.put(item, entry);
  }

  /** Takes an item out, and says whether it was here. */
  boolean remove(T item) {
    Entry<T> entry = byItem.remove(item);
    return entry != null && byTime.remove(entry);
  }

  /** Takes out an item whose time has come, if there is one. */
  @Nullable T pollDue(long now) {
    if (next() > now) {
      return null;
    }
    T item = byTime.first().item;
    remove(item);
    return item;
  }

  long next() {
    return byTime.isEmpty() ? Timers.NEVER : byTime.first().until;
  }
}
