package dev.capvm.machine;

import java.nio.LongBuffer;
import java.util.ArrayList;
import java.util.List;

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

  private record Breakpoint(PageTable table, long va) {}

  private record Watchpoint(PageTable table, long va, long length, int permissions) {}

  private final List<Breakpoint> breakpoints = new ArrayList<>();
  private final List<Watchpoint> watchpoints = new ArrayList<>();
  private boolean singleStep;
  private long pauseAt = NEVER;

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
      publishBreakpoints(table, exchange);
      publishWatchpoints(table, exchange);
      publishedTable = table.id();
      changed = false;
    }
  }

  private void publishBreakpoints(PageTable table, LongBuffer exchange) {
    int count = 0;
    for (Breakpoint breakpoint : breakpoints) {
      if (breakpoint.table() == table) {
        exchange.put(Exchange.BREAKPOINTS + count++, breakpoint.va());
      }
    }
    exchange.put(Exchange.BREAKPOINT_COUNT, count);
  }

  private void publishWatchpoints(PageTable table, LongBuffer exchange) {
    int count = 0;
    for (Watchpoint watchpoint : watchpoints) {
      if (watchpoint.table() == table) {
        int at = Exchange.WATCHPOINTS + Exchange.WATCHPOINT_WORDS * count++;
        exchange.put(at, watchpoint.va());
        exchange.put(at + 1, watchpoint.va() + watchpoint.length() - 1);
        exchange.put(at + 2, watchpoint.permissions());
      }
    }
    exchange.put(Exchange.WATCHPOINT_COUNT, count);
  }

  // A probe works by keeping its pages out of the CPU's caches.
  private void changedIn(PageTable table) {
    table.invalidateCaches();
    changed = true;
  }
}
