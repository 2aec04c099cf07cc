package dev.capvm.kernel.process;

import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** News that waits for a process to ask for it. */
public final class Inbox<T> {
  private final Deque<T> items = new ArrayDeque<>(0);
  private final Condition arrival = new Condition();

  public void add(T item) {
    items.add(item);
    arrival.signal();
  }

  public @Nullable T poll() {
    return items.poll();
  }

  public int size() {
    return items.size();
  }

  public Condition arrival() {
    return arrival;
  }
}
