package dev.capvm.machine;

import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;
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

  private record Watchpoint(long va, long length, int permissions) {}

  /** The probes of one address space. */
  private static final class Space {
    final List<Long> breakpoints = new ArrayList<>();
    final List<Watchpoint> watchpoints = new ArrayList<>();

    /** The same as words of the exchange, unless they have changed since. */
    long[] breakpointWords = {};

    long[] watchpointWords = {};
    boolean isStale;
  }

  private final Map<PageTable, Space> spaces = new HashMap<>();
  private final Space noProbes = new Space();
  private int breakpointCount;
  private int watchpointCount;
  private boolean singleStep;
  private long pauseAt = NEVER;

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
    if (breakpointCount == MAX_BREAKPOINTS) {
      throw new IllegalStateException("there are " + MAX_BREAKPOINTS + " breakpoints; remove one");
    }
    change(table).breakpoints.add(va);
    breakpointCount++;
  }

  public void removeBreakpoint(PageTable table, long va) {
    if (change(table).breakpoints.remove(Long.valueOf(va))) {
      breakpointCount--;
    }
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
    if (watchpointCount == MAX_WATCHPOINTS) {
      throw new IllegalStateException("there are " + MAX_WATCHPOINTS + " watchpoints; remove one");
    }
    change(table).watchpoints.add(new Watchpoint(va, length, permissions));
    watchpointCount++;
  }

  public void removeWatchpoint(PageTable table, long va, long length, int permissions) {
    if (change(table).watchpoints.remove(new Watchpoint(va, length, permissions))) {
      watchpointCount--;
    }
  }

  /** Removes every probe. */
  public void clear() {
    spaces.keySet().forEach(PageTable::invalidateCaches);
    spaces.clear();
    breakpointCount = 0;
    watchpointCount = 0;
    singleStep(false);
    pauseAt(NEVER);
  }

  /** Tells the CPU which probes apply to the address space that is about to run. */
  void publish(PageTable table, LongBuffer exchange) {
    if (changed || (!spaces.isEmpty() && table.id() != publishedTable)) {
      exchange.put(Exchange.SINGLE_STEP, singleStep ? 1 : 0);
      exchange.put(Exchange.PAUSE_AT, Math.max(pauseAt, 0));
      Space space = spaces.getOrDefault(table, noProbes);
      if (space.isStale) {
        space.breakpointWords = encodeBreakpoints(space.breakpoints);
        space.watchpointWords = encodeWatchpoints(space.watchpoints);
        space.isStale = false;
      }
      exchange.put(
          Exchange.BREAKPOINT_COUNT, space.breakpointWords.length / Exchange.BREAKPOINT_WORDS);
      exchange.put(Exchange.WATCHPOINT_COUNT, space.watchpoints.size());
      exchange.put(Exchange.BREAKPOINTS, space.breakpointWords);
      exchange.put(Exchange.WATCHPOINTS, space.watchpointWords);
      publishedTable = table.id();
      changed = false;
    }
  }

  private long[] encodeBreakpoints(List<Long> breakpoints) {
    Map<Long, List<Long>> byPage = new TreeMap<>();
    for (long va : new TreeSet<>(breakpoints)) {
      byPage.computeIfAbsent(va >>> Ram.PAGE_SHIFT, page -> new ArrayList<>()).add(va);
    }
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

  private static long[] encodeWatchpoints(List<Watchpoint> watchpoints) {
    return watchpoints.stream()
        .flatMapToLong(w -> LongStream.of(w.va(), w.va() + w.length() - 1, w.permissions()))
        .toArray();
  }

  // The CPU's caches hold the blocks and pages that were right for the earlier probes.
  private Space change(PageTable table) {
    table.invalidateCaches();
    changed = true;
    Space space = spaces.computeIfAbsent(table, key -> new Space());
    space.isStale = true;
    return space;
  }
}
