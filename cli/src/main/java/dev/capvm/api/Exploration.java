package dev.capvm.api;

import dev.capvm.common.file.RefusedException;
import dev.capvm.manifest.TargetOptions;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.adversary.Adversary;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.Injection;
import dev.capvm.replay.explore.Explorer;
import dev.capvm.replay.explore.Reproduction;
import dev.capvm.replay.explore.Scope;
import dev.capvm.replay.explore.Shard;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumSet;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What {@code capvm explore} does, ready to start. Immutable: each setter returns a changed copy.
 *
 * <pre>{@code
 * Capvm.of(Path.of("system.toml")).explore().runs(1000).run().assertPassed();
 * }</pre>
 */
public final class Exploration {
  /** The flags. A copy is changed only before an exploration gets it. */
  private static final class Flags {
    @Nullable Integer runs;
    @Nullable Duration time;
    long maxTime = Conditions.UNLIMITED;
    boolean failFast;
    @Nullable String adversary;
    Path folder = Reproduction.DEFAULT_FOLDER;
    final Set<Injection> injections = EnumSet.noneOf(Injection.class);

    Flags copy() {
      Flags copy = new Flags();
      copy.runs = runs;
      copy.time = time;
      copy.maxTime = maxTime;
      copy.failFast = failFast;
      copy.adversary = adversary;
      copy.folder = folder;
      copy.injections.addAll(injections);
      return copy;
    }
  }

  private final Path target;
  private final TargetOptions options;
  private final long seed;
  private final Flags flags;

  Exploration(Path target, TargetOptions options, long seed) {
    this(target, options, seed, new Flags());
  }

  private Exploration(Path target, TargetOptions options, long seed, Flags flags) {
    this.target = target;
    this.options = options;
    this.seed = seed;
    this.flags = flags;
  }

  /** As {@code --runs}. 200 by default, or no limit with {@link #duration}. */
  public Exploration runs(int runs) {
    if (runs < 1) {
      throw new IllegalArgumentException("there must be at least one run, not " + runs);
    }
    return with(changed -> changed.runs = runs);
  }

  /** As {@code --for}: the host time after which the search stops. */
  public Exploration duration(Duration time) {
    requirePositive(time);
    return with(changed -> changed.time = time);
  }

  /** As {@code --max-time}: the virtual time after which a run counts as endless. */
  public Exploration maxTime(Duration time) {
    requirePositive(time);
    return with(changed -> changed.maxTime = time.toNanos());
  }

  /** As {@code --fail-fast}. */
  public Exploration failFast() {
    return with(changed -> changed.failFast = true);
  }

  /** As {@code --inject kills}. */
  public Exploration injectKills() {
    return with(changed -> changed.injections.add(Injection.KILLS));
  }

  /** As {@code --inject allocations}. */
  public Exploration injectAllocations() {
    return with(changed -> changed.injections.add(Injection.ALLOCATIONS));
  }

  /** As {@code --adversary}, with its default of 1000 runs. */
  public Exploration adversary(String service) {
    return with(changed -> changed.adversary = service);
  }

  /** As {@code --save}: where the recordings of failures go. {@code capvm-failures} by default. */
  public Exploration saveIn(Path folder) {
    return with(changed -> changed.folder = folder);
  }

  /**
   * Explores on all cores, and waits for the end. Interrupting this thread stops it.
   *
   * @throws CapvmException if the target is refused, or if this thread is interrupted
   */
  public Findings run() {
    try {
      Conditions first = new Conditions(seed, false, flags.injections, flags.maxTime);
      TargetOptions used = options.forExploring(target);
      BootPlan plan = BootPlan.load(target, used, warning -> {}).under(first);
      return new Findings(
          explorerOf(plan, used)
              .explore(Runtime.getRuntime().availableProcessors(), (runs, failed, time) -> {}));
    } catch (RefusedException e) {
      throw new CapvmException(String.valueOf(e.getMessage()));
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new CapvmException("the exploration was interrupted");
    }
  }

  private Explorer explorerOf(BootPlan plan, TargetOptions used) throws RefusedException {
    String service = flags.adversary;
    Integer runs = service == null ? flags.runs : Adversary.runs(flags.runs, flags.time);
    Scope scope = Scope.of(runs, Shard.WHOLE, flags.time, flags.failFast);
    Reproduction reproduction = new Reproduction(target, used, flags.folder);
    return service == null
        ? new Explorer(plan, scope, reproduction)
        : new Explorer(plan, new Adversary(plan, service, warning -> {}), scope, reproduction);
  }

  private Exploration with(Consumer<Flags> change) {
    Flags changed = flags.copy();
    change.accept(changed);
    return new Exploration(target, options, seed, changed);
  }

  private static void requirePositive(Duration time) {
    if (time.isNegative() || time.isZero()) {
      throw new IllegalArgumentException("the time must be positive, not " + time);
    }
  }
}
