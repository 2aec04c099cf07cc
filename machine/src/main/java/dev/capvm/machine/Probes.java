package dev.capvm.machine;

import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.LongStream;

/**
 * The debugger's ways to stop a run with {@link Trap.Paused}.
 *
 * <p>Probes never change a run. If the caller resumes with what is left of its budget, every other
 * trap comes at the same time and place as without them.
 *
 * <p>Breakpoints and watchpoints are counted: one that was added twice must be removed twice.
 */
public final class Probes {
  /** How many breakpoints there can be, over all address spaces. */
  public static final int MAX_BREAKPOINTS = 4096;

  /** How many watchpoints there can be, over all address spaces. */
  public static final int MAX_WATCHPOINTS = 256;

  /** The time that {@link #pauseAt} never reaches. */
  public static final long NEVER = Long.MAX_VALUE;

  /** A block's flags have room for this many; see probes.c. */
  private static final int VARIANTS = (1 << 24) - 1;

  private static final int REMEMBERED_VARIANTS = 1 << 14;

  /** The probes of one address space, as the words of the exchange. */
  @SuppressWarnings("ArrayRecordComponent") // Nobody changes or compares them.
  private record Encoded(long[] breakpoints, long[] watchpoints) {
    static final Encoded NONE = new Encoded(new long[0], new long[0]);
  }

  private record Breakpoint(PageTable table, long va) {}

  private record Watchpoint(PageTable table, long va, long length, int permissions) {}

  private final List<Breakpoint> breakpoints = new ArrayList<>();
  private final List<Watchpoint> watchpoints = new ArrayList<>();
  private boolean singleStep;
  private long pauseAt = NEVER;

  private final Map<PageTable, Encoded> encoded = new HashMap<>();
  private final Set<PageTable> stale = new HashSet<>();

  /** Numbers each set of breakpoints in a page, so that the same set finds its code translated. */
  private final Map<List<Long>, Integer> variants = new HashMap<>();

  private int lastVariant;
  private boolean changed;
  private long publishedTable;

  Probes() {}

  /**
   * Pauses after every instruction, and after every round of a {@code rep}. The step over a {@code
   * syscall} is reported when its context next runs. One that hits a watchpoint is reported as
   * that.
   */
  public void singleStep(boolean enabled) {
    singleStep = enabled;
    changed = true;
  }

  /** Pauses once, at the first boundary between instructions at or after this time. */
  public void pauseAt(long clock) {
    pauseAt = clock;
    changed = true;
  }

  /**
   * Pauses before the instruction at {@code va} in one address space, once for each arrival.
   *
   * @throws IllegalStateException past {@link #MAX_BREAKPOINTS}
   */
  public void addBreakpoint(PageTable table, long va) {
    if (breakpoints.size() == MAX_BREAKPOINTS) {
      throw new IllegalStateException("there are " + MAX_BREAKPOINTS + " breakpoints; remove one");
    }
    breakpoints.add(new Breakpoint(table, va));
    changedIn(table);
  }

  public void removeBreakpoint(PageTable table, long va) {
    breakpoints.remove(new Breakpoint(table, va));
    changedIn(table);
  }

  /**
   * Pauses after an instruction that touches a range in one address space.
   *
   * @param permissions the accesses to watch: {@link Permissions#READ}, {@link Permissions#WRITE}
   *     or both
   * @throws IllegalStateException past {@link #MAX_WATCHPOINTS}
   */
  public void addWatchpoint(PageTable table, long va, long length, int permissions) {
    if (length <= 0 || Long.compareUnsigned(va + length - 1, va) < 0) {
      throw new IllegalArgumentException("a watchpoint cannot be empty or wrap around memory");
    }
    if (watchpoints.size() == MAX_WATCHPOINTS) {
      throw new IllegalStateException("there are " + MAX_WATCHPOINTS + " watchpoints; remove one");
    }
    watchpoints.add(new Watchpoint(table, va, length, permissions));
    changedIn(table);
  }

  public void removeWatchpoint(PageTable table, long va, long length, int permissions) {
    watchpoints.remove(new Watchpoint(table, va, length, permissions));
    changedIn(table);
  }

  /** Removes every probe. */
  public void clear() {
    breakpoints.forEach(breakpoint -> changedIn(breakpoint.table()));
    watchpoints.forEach(watchpoint -> changedIn(watchpoint.table()));
    breakpoints.clear();
    watchpoints.clear();
    singleStep(false);
    pauseAt(NEVER);
  }

  /** Tells the CPU which probes apply to the address space that is about to run. */
  void publish(PageTable table, LongBuffer exchange) {
    boolean anyPlaced = !breakpoints.isEmpty() || !watchpoints.isEmpty();
    if (changed || (anyPlaced && table.id() != publishedTable)) {
      exchange.put(Exchange.SINGLE_STEP, singleStep ? 1 : 0);
      exchange.put(Exchange.PAUSE_AT, Math.max(pauseAt, 0));
      if (!stale.isEmpty()) {
        stale.forEach(this::encode);
        stale.clear();
      }
      Encoded words = encoded.getOrDefault(table, Encoded.NONE);
      exchange.put(Exchange.BREAKPOINT_COUNT, words.breakpoints.length / Exchange.BREAKPOINT_WORDS);
      exchange.put(Exchange.WATCHPOINT_COUNT, words.watchpoints.length / Exchange.WATCHPOINT_WORDS);
      exchange.put(Exchange.BREAKPOINTS, words.breakpoints);
      exchange.put(Exchange.WATCHPOINTS, words.watchpoints);
      publishedTable = table.id();
      changed = false;
    }
  }

  private void encode(PageTable table) {
    Encoded words = new Encoded(encodeBreakpoints(table), encodeWatchpoints(table));
    if (words.breakpoints.length + words.watchpoints.length == 0) {
      encoded.remove(table);
    } else {
      encoded.put(table, words);
    }
  }

  private long[] encodeBreakpoints(PageTable table) {
    Map<Long, List<Long>> byPage = new TreeMap<>();
    breakpoints.stream()
        .filter(breakpoint -> breakpoint.table() == table)
        .map(Breakpoint::va)
        .distinct()
        .sorted()
        .forEach(
            va -> byPage.computeIfAbsent(va >>> Ram.PAGE_SHIFT, page -> new ArrayList<>()).add(va));
    LongStream.Builder words = LongStream.builder();
    for (List<Long> addresses : byPage.values()) {
      int variant = variantOf(addresses);
      addresses.forEach(va -> words.add(va).add(variant));
    }
    return words.build().toArray();
  }

  private int variantOf(List<Long> addresses) {
    if (variants.size() == REMEMBERED_VARIANTS) {
      variants.clear();
    }
    return variants.computeIfAbsent(addresses, key -> lastVariant = lastVariant % VARIANTS + 1);
  }

  private long[] encodeWatchpoints(PageTable table) {
    return watchpoints.stream()
        .filter(watchpoint -> watchpoint.table() == table)
        .flatMapToLong(w -> LongStream.of(w.va(), w.va() + w.length() - 1, w.permissions()))
        .toArray();
  }

  // The CPU's caches hold the blocks and pages that were right for the earlier probes.
  private void changedIn(PageTable table) {
    table.invalidateCaches();
    stale.add(table);
    changed = true;
  }
}
