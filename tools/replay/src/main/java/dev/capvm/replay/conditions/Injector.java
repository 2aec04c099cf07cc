package dev.capvm.replay.conditions;

import dev.capvm.kernel.KillInjector;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.ProcessTable;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The kills and allocation failures of one run. It cannot know how long the run will be, so it
 * spreads its moments over orders of magnitude.
 */
public final class Injector implements KillInjector {
  private static final long NEVER = Long.MAX_VALUE;

  private final Countdown kills;
  private final Countdown allocations;
  private boolean initIsRunning = true;
  private boolean hasStruck;

  public Injector(long seed, Set<Injection> injections) {
    kills = new Countdown(seed, Injection.KILLS, injections, 16);
    allocations = new Countdown(seed, Injection.ALLOCATIONS, injections, 12);
  }

  @Override
  public @Nullable GuestProcess victim(long now, GuestThread chosen, ProcessTable processes) {
    initIsRunning = isInit(chosen.process());
    if (!kills.isDue()) {
      return null;
    }
    List<GuestProcess> living =
        processes.all().stream().filter(process -> process.isAlive() && !isInit(process)).toList();
    if (living.isEmpty()) {
      return null;
    }
    strike(kills);
    return living.get((int) kills.dice.below(living.size()));
  }

  boolean failsAllocation() {
    boolean fails = !initIsRunning && allocations.isDue();
    if (fails) {
      strike(allocations);
    }
    return fails;
  }

  /** Whether anything has been injected yet. */
  public boolean hasStruck() {
    return hasStruck;
  }

  private void strike(Countdown countdown) {
    hasStruck = true;
    countdown.restart();
  }

  private static boolean isInit(GuestProcess process) {
    return process.info().parentPid() == 0;
  }

  /** Counts chances until the next misfortune. */
  private static final class Countdown {
    final SeededRandom dice;
    private long left;

    Countdown(long seed, Injection kind, Set<Injection> enabled, int magnitudes) {
      dice = new SeededRandom(seed, kind.name());
      // Half of the runs strike early, as most systems under test are short.
      int most = dice.oneIn(2) ? magnitudes / 2 : magnitudes;
      left = enabled.contains(kind) ? dice.magnitude(0, most) : NEVER;
    }

    boolean isDue() {
      return --left <= 0;
    }

    /** One misfortune in three has another close behind, which tests the recovery itself. */
    void restart() {
      left = dice.oneIn(3) ? dice.magnitude(0, 6) : NEVER;
    }
  }
}
