package dev.capvm.kernel.sched;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A queue that an item can leave from any position, in constant time and without hashing. Requests
 * wait in several of these at once.
 */
public final class Chain<T> {
  /** An item's place in a chain. */
  public static final class Link<T> {
    private final @Nullable T item;
    private Link<T> previous = this;
    private Link<T> next = this;

    private Link(@Nullable T item) {
      this.item = item;
    }

    /** Leaves the chain. Leaving again does nothing. */
    public void remove() {
      previous.next = next;
      next.previous = previous;
      previous = this;
      next = this;
    }
  }

  /** Stands before the first link and after the last, and has no item. */
  private final Link<T> ends = new Link<>(null);

  public Link<T> add(T item) {
    Link<T> link = new Link<>(item);
    link.previous = ends.previous;
    link.next = ends;
    ends.previous.next = link;
    ends.previous = link;
    return link;
  }

  public boolean isEmpty() {
    return ends.next.item == null;
  }

  /** The oldest item, of which there must be one. */
  public T first() {
    return Objects.requireNonNull(ends.next.item);
  }

  /**
   * Returns an item that passes the test, or null. The search works inwards from both ends, so the
   * oldest and the newest items are found at once.
   */
  public @Nullable T find(Predicate<T> test) {
    for (Link<T> older = ends.next, newer = ends.previous;
        older.item != null && newer.item != null;
        older = older.next, newer = newer.previous) {
      if (test.test(older.item)) {
        return older.item;
      } else if (test.test(newer.item)) {
        return newer.item;
      } else if (older.equals(newer) || older.next.equals(newer)) {
        break;
      }
    }
    return null;
  }

  /** A copy, oldest first. */
  public List<T> toList() {
    List<T> items = new ArrayList<>();
    for (Link<T> link = ends.next; link.item != null; link = link.next) {
      items.add(link.item);
    }
    return items;
  }
}
