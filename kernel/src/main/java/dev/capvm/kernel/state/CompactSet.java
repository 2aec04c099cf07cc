package dev.capvm.kernel.state;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/**
 * A set in order of arrival whose memory follows its size. The JDK's hash tables never shrink, so a
 * guest that filled and emptied many of them would keep heap that it no longer pays for.
 */
public final class CompactSet<T> {
  private static final int SMALL = 12;

  private Set<T> items = new LinkedHashSet<>();
  private int largestSize;

  public void add(T item) {
    items.add(item);
    largestSize = Math.max(largestSize, items.size());
  }

  /** Takes an item out, and says whether it was there. */
  public boolean remove(T item) {
    boolean removed = items.remove(item);
    if (largestSize > SMALL && items.size() < largestSize / 4) {
      items = new LinkedHashSet<>(items);
      largestSize = items.size();
    }
    return removed;
  }

  public void clear() {
    items = new LinkedHashSet<>();
    largestSize = 0;
  }

  public boolean isEmpty() {
    return items.isEmpty();
  }

  /** The oldest item, of which there must be one. */
  public T first() {
    return items.iterator().next();
  }

  /** A copy, oldest first. */
  public List<T> toList() {
    return List.copyOf(items);
  }
}
