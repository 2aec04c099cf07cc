package dev.capvm.replay.explore;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** What the runs have shown so far. Any thread may use it. */
public final class Findings {
  /** Guests choose their processes' names, so there could be no end of different summaries. */
  public static final int MAX_GROUPS = 1000;

  /**
   * Runs that fail alike.
   *
   * @param first the plain run if it is among them, and else the one with the lowest seed
   */
  public record Group(Failure first, long runs) {}

  private static final Comparator<Failure> ORDER =
      Comparator.comparing((Failure failure) -> failure.conditions().shuffle())
          .thenComparingLong(failure -> failure.conditions().seed());

  private final Map<String, Group> groups = new HashMap<>();
  private long runs;
  private long failed;
  private long injected;

  synchronized void add(@Nullable Failure failure, boolean wasInjected) {
    runs++;
    injected += wasInjected ? 1 : 0;
    if (failure == null) {
      return;
    }
    failed++;
    Group group = groups.get(failure.summary());
    if (group != null) {
      Failure first = ORDER.compare(failure, group.first) < 0 ? failure : group.first;
      groups.put(failure.summary(), new Group(first, group.runs + 1));
    } else if (groups.size() < MAX_GROUPS) {
      groups.put(failure.summary(), new Group(failure, 1));
    }
  }

  public synchronized long runs() {
    return runs;
  }

  public synchronized long failed() {
    return failed;
  }

  /** The runs that lasted long enough for something to be injected. */
  public synchronized long injected() {
    return injected;
  }

  /** In an order that does not depend on which core finished first. */
  public synchronized List<Group> groups() {
    return groups.values().stream().sorted(Comparator.comparing(Group::first, ORDER)).toList();
  }
}
