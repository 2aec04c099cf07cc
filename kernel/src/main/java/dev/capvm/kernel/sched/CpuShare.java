package dev.capvm.kernel.sched;

import dev.capvm.kernel.refusal.Refusal;
import org.jspecify.annotations.Nullable;

/**
 * A group's claim on the CPU: a weight among its siblings, and perhaps a cap. Shares form a tree,
 * with threads only at its leaves, and time counts against every share up to the root.
 *
 * <p>A thread that a message wakes runs on the sender's slice, so there are two parties to count.
 * The cap and the usage go by whose thread ran. The weight goes by whose slice it was; otherwise a
 * group could have its work done for free by a partner that never waits in the queue.
 */
public final class CpuShare {
  public static final int DEFAULT_WEIGHT = 100;
  public static final int MAX_WEIGHT = 10_000;
  public static final long MIN_BUDGET = 1000;
  public static final long MIN_PERIOD = 100_000;
  public static final long MAX_PERIOD = 3600 * 1_000_000_000L;

  final @Nullable CpuShare parent;
  private final int weight;
  private final long budget;

  /** Zero if there is no cap. Periods begin at the multiples of this. */
  private final long period;

  private long cpuNanoseconds;
  private long periodStart;

  /** The use of this period's budget. A slice can overrun a little, which the next period pays. */
  private long spent;

  private long sliceNanoseconds;
  private long forfeited;

  /** The {@link #progress} of the child that was chosen last. */
  long childProgress;

  /** The share of the whole machine. */
  public CpuShare() {
    this(null, DEFAULT_WEIGHT, 0, 0);
  }

  private CpuShare(@Nullable CpuShare parent, int weight, long budget, long period) {
    this.parent = parent;
    this.weight = weight;
    this.budget = budget;
    this.period = period;
  }

  /** A share of this one. Zeros stand for the default weight, and for no cap. */
  public CpuShare child(int weight, long budget, long period) {
    if (weight < 0 || weight > MAX_WEIGHT) {
      throw Refusal.invalid("a CPU weight is at most " + MAX_WEIGHT);
    }
    boolean isValidCap =
        budget >= MIN_BUDGET && budget <= period && period >= MIN_PERIOD && period <= MAX_PERIOD;
    if ((budget != 0 || period != 0) && !isValidCap) {
      throw Refusal.invalid(
          "a CPU cap needs a period from 100 us to an hour, and a budget from 1 us to the period");
    }
    return new CpuShare(this, weight == 0 ? DEFAULT_WEIGHT : weight, budget, period);
  }

  /** Counts time for which a thread of this share ran. */
  void ran(long nanoseconds) {
    for (CpuShare share = this; share != null; share = share.parent) {
      share.cpuNanoseconds += nanoseconds;
      share.spent += nanoseconds;
    }
  }

  /** Counts time that was used of a slice given to this share. */
  void usedSlice(long nanoseconds) {
    for (CpuShare share = this; share != null; share = share.parent) {
      share.sliceNanoseconds += nanoseconds;
    }
  }

  /** The time that it has had for each unit of weight. The sibling with the least runs next. */
  long progress() {
    return sliceNanoseconds / weight + forfeited;
  }

  /** Gives up the turns that it missed while it had nothing to run, so that none are saved up. */
  void catchUp(long siblingProgress) {
    forfeited += Math.max(0, siblingProgress - progress());
  }

  /** The first time, from {@code now} on, at which no cap holds this share back. */
  long eligibleAt(long now) {
    long time = now;
    for (CpuShare share = this; share != null; share = share.parent) {
      if (share.period != 0) {
        share.renew(now);
        time = Math.max(time, share.heldUntil());
      }
    }
    return time;
  }

  /** When this share's own cap next lets it run. That is in the past if it may run now. */
  long heldUntil() {
    return period == 0 ? 0 : periodStart + spent / budget * period;
  }

  /** When a thread that starts now must stop, as a budget or a period ends. */
  long capDeadline(long now) {
    long time = Timers.NEVER;
    for (CpuShare share = this; share != null; share = share.parent) {
      if (share.period != 0) {
        long spentAt = now + share.budget - share.spent;
        time = Math.min(time, Math.min(spentAt, share.periodStart + share.period));
      }
    }
    return time;
  }

  private void renew(long now) {
    long periods = (now - periodStart) / period;
    periodStart += periods * period;
    spent = Math.max(0, spent - periods * budget);
  }

  public long cpuNanoseconds() {
    return cpuNanoseconds;
  }

  public int weight() {
    return weight;
  }

  /** The nanoseconds allowed in each period, or zero if there is no cap. */
  public long budget() {
    return budget;
  }

  public long period() {
    return period;
  }
}
