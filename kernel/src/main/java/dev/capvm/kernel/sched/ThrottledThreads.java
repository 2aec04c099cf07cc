package dev.capvm.kernel.sched;

import java.util.HashMap;
import java.util.Map;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Ready threads that a CPU cap holds back, each until a time. They leave in order of arrival. */
final class ThrottledThreads<T> {
  private record Entry<T>(long until, long arrival, T thread) implements Comparable<Entry<T>> {
    @Override
    public int compareTo(Entry<T> other) {
      return until != other.until
          ? Long.compare(until, other.until)
          : Long.compare(arrival, other.arrival);
    }
  }

  private final TreeSet<Entry<T>> byTime = new TreeSet<>();
  private final Map<T, Entry<T>> byThread = new HashMap<>();
  private long arrivals;

  void add(T thread, long until) {
    Entry<T> entry = new Entry<>(until, arrivals++, thread);
    byTime.add(entry);
    byThread.put(thread, entry);
  }

  /** Takes a thread out, and says whether it was here. */
  boolean remove(T thread) {
    Entry<T> entry = byThread.remove(thread);
    return entry != null && byTime.remove(entry);
  }

  /** Takes out a thread whose time has come, if there is one. */
  @Nullable T pollDue(long now) {
    if (next() > now) {
      return null;
    }
    T thread = byTime.first().thread;
    remove(thread);
    return thread;
  }

  long next() {
    return byTime.isEmpty() ? Timers.NEVER : byTime.first().until;
  }
}
