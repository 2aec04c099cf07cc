package dev.capvm.kernel.process;

import dev.capvm.kernel.state.CompactQueue;
import org.jspecify.annotations.Nullable;

/** A queue of notifications, such as ended orphans, that a process collects with a call. */
public final class Inbox<T> {
  private final CompactQueue<T> items = new CompactQueue<>();
  private final Condition arrival = new Condition();

  public void add(T item) {
    items.add(item);
    arrival.signal();
  }

  public @Nullable T poll() {
    return items.poll();
  }

  void clear() {
    items.clear();
  }

  public int size() {
    return items.size();
  }

  public Condition arrival() {
    return arrival;
  }
}
