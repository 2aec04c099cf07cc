package dev.capvm.replay.conditions;

import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.KillInjector;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.sched.RoundRobin;
import dev.capvm.kernel.sched.RunQueue;
import dev.capvm.kernel.service.ConsoleDevice;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * All that decides a run besides its image and its input.
 *
 * @param shuffle whether the seed decides the schedule too
 * @param maxTime the virtual nanoseconds after which the run counts as endless
 */
public record Conditions(long seed, boolean shuffle, Set<Injection> injections, long maxTime) {
  public static final long UNLIMITED = Long.MAX_VALUE;

  public Conditions {
    injections = Set.copyOf(injections);
  }

  /**
   * Options for one boot.
   *
   * @param overrun called once, inside a step, when a thread gets the CPU after {@link #maxTime}
   */
  public BootOptions options(ConsoleDevice console, List<Observer> observers, Runnable overrun) {
    if (!shuffle && injections.isEmpty() && maxTime == UNLIMITED) {
      return new BootOptions(seed, console, observers);
    }
    return options(console, observers, overrun, new Injector(seed, injections));
  }

  public BootOptions options(
      ConsoleDevice console, List<Observer> observers, Runnable overrun, Injector injector) {
    RunQueue<GuestThread> queue =
        shuffle ? new ShuffledQueue<>(seed, Conditions::identity) : new RoundRobin<>();
    boolean[] overran = {false};
    KillInjector killInjector =
        (now, chosen, processes) -> {
          if (now > maxTime && !overran[0]) {
            overran[0] = true;
            overrun.run();
          }
          return injector.victim(now, chosen, processes);
        };
    return new BootOptions(
        seed, console, observers, queue, injector::failsAllocation, killInjector);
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

  public Conditions withMaxTime(long nanoseconds) {
    return new Conditions(seed, shuffle, injections, nanoseconds);
  }

  private static long identity(GuestThread thread) {
    return (long) thread.process().pid() * 0x9e37_79b9 + thread.id();
  }
}
