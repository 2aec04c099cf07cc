package dev.capvm.replay.conditions;

import dev.capvm.kernel.KillInjector;
import dev.capvm.kernel.process.GuestProcess;
import dev.capvm.kernel.process.GuestThread;
import dev.capvm.kernel.process.ProcessTable;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The kills, the allocation failures and the time limit of one run. It cannot know how long the run
 * will be, so it spreads its moments over orders of magnitude.
 */
public final class Injector implements KillInjector {
  private static final long NEVER = Long.MAX_VALUE;

  private final Countdown kills;
  private final Countdown allocations;
  private final Runnable overrun;
  private long deadline;
  private boolean initIsRunning = true;

  /**
   * {@code overrun} is called once, inside a step, when a thread gets the CPU after the run's time
   * is up.
   */
  public Injector(Conditions conditions, Runnable overrun) {
    this.kills = new Countdown(conditions.seed(), Injection.KILLS, conditions.injections(), 16);
    this.allocations =
        new Countdown(conditions.seed(), Injection.ALLOCATIONS, conditions.injections(), 12);
    this.overrun = overrun;
    this.deadline = conditions.maxTime();
  }

  @Override
  public @Nullable GuestProcess victim(long now, GuestThread chosen, ProcessTable processes) {
    if (now > deadline) {
      deadline = NEVER;
      overrun.run();
    }
    initIsRunning = isInit(chosen.process());
    if (!kills.isDue()) {
      return null;
    }
    List<GuestProcess> living =
        processes.all().stream().filter(process -> process.isAlive() && !isInit(process)).toList();
    if (living.isEmpty()) {
      return null;
    }
    kills.restart();
    return living.get((int) kills.random.below(living.size()));
  }

  public boolean failsAllocation() {
    boolean fails = !initIsRunning && allocations.isDue();
    if (fails) {
      allocations.restart();
    }
    return fails;
  }

  private static boolean isInit(GuestProcess process) {
    return process.info().parentPid() == 0;
  }

  /** Counts chances until the next injection. */
  private static final class Countdown {
    final SeededRandom random;
    private long left;

    Countdown(long seed, Injection kind, Set<Injection> enabled, int magnitudes) {
      random = new SeededRandom(seed, kind.name());
      // Half of the runs inject early, as most systems under test are short.
      int most = random.oneIn(2) ? magnitudes / 2 : magnitudes;
      left = enabled.contains(kind) ? random.magnitude(0, most) : NEVER;
    }

    boolean isDue() {
      return --left <= 0;
    }

    /** One injection in three has another close behind, which tests the recovery itself. */
    void restart() {
      left = random.oneIn(3) ? random.magnitude(0, 6) : NEVER;
    }
  }
}
