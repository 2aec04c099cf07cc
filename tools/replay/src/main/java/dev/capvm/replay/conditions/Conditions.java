package dev.capvm.replay.conditions;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.sched.FairQueue;
import dev.capvm.kernel.sched.RunQueue;
import dev.capvm.kernel.service.ConsoleDevice;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * All that decides a run besides its image and its input.
 *
 * @param shuffle whether the seed decides the schedule too
 * @param maxTime the virtual nanoseconds after which the run counts as endless
 * @param decisions those of an explored run, which then decide the schedule and the injections;
 *     null for any other run
 */
public record Conditions(
    long seed,
    boolean shuffle,
    Set<Injection> injections,
    long maxTime,
    @Nullable List<Decision> decisions) {
  public static final long UNLIMITED = Long.MAX_VALUE;

  /** A run for which no flag was given. */
  public static final Conditions PLAIN = new Conditions(0, false, Set.of(), UNLIMITED);

  public Conditions {
    injections = Set.copyOf(injections);
    decisions = decisions == null ? null : List.copyOf(decisions);
  }

  public Conditions(long seed, boolean shuffle, Set<Injection> injections, long maxTime) {
    this(seed, shuffle, injections, maxTime, null);
  }

  /**
   * The conditions of an explored run. All such runs start from one checkpoint, so they boot under
   * seed 0, and their own seed takes over before the first step.
   */
  public static Conditions steered(long seed, List<Decision> decisions, long maxTime) {
    return new Conditions(seed, false, Set.of(), maxTime, decisions);
  }

  /** The options of one boot, whose own injector this is. */
  public BootOptions options(ConsoleDevice console, Injector injector) {
    if (decisions != null) {
      return new RecordedSteering(decisions, injector).options(0, console);
    }
    if (!shuffle && injections.isEmpty() && maxTime == UNLIMITED) {
      return new BootOptions(seed, console, List.of());
    }
    RunQueue<GuestThread> queue =
        shuffle
            ? new ShuffledQueue<>(seed, Conditions::identity)
            : new FairQueue<>(GuestThread::cpuShare);
    return new BootOptions(seed, console, List.of(), queue, injector::failsAllocation, injector);
  }

  /** The flags of {@code run} and {@code debug} that give these conditions. */
  public List<String> flags() {
    List<String> flags = new ArrayList<>(List.of("--seed", Long.toString(seed)));
    if (shuffle) {
      flags.add("--shuffle");
    }
    if (!injections.isEmpty()) {
      flags.add("--inject");
      flags.add(
          injections.stream().sorted().map(Injection::toString).collect(Collectors.joining(",")));
    }
    if (maxTime != UNLIMITED) {
      flags.addAll(List.of("--max-time", maxSeconds()));
    }
    return flags;
  }

  /** {@link #maxTime} as a flag spells it. */
  public String maxSeconds() {
    return BigDecimal.valueOf(maxTime, 9).stripTrailingZeros().toPlainString();
  }

  public Conditions withSeed(long other) {
    return new Conditions(other, shuffle, injections, maxTime, decisions);
  }

  public Conditions withMaxTime(long nanoseconds) {
    return new Conditions(seed, shuffle, injections, nanoseconds, decisions);
  }

  private static long identity(GuestThread thread) {
    return (long) thread.process().pid() * 0x9e37_79b9 + thread.id();
  }
}
