package dev.capvm.replay.explore;

import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.conditions.ShuffledQueue;
import dev.capvm.schema.dynamic.Catalog;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorCompletionService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Runs an image plainly once, to learn what is normal, and then under one seed after another. */
public final class Explorer {
  /** With no bound given, how long the plain run may take. */
  private static final long PLAIN_NANOSECONDS = 10_000_000_000L;

  /** With no bound given, a shuffled run may take this many times as long as the plain one. */
  private static final int SLOWDOWN = 10;

  private static final long MILLISECOND = 1_000_000;
  private static final long PROGRESS_MILLIS = 100;

  private final BootPlan plan;
  private final Catalog catalog;
  private final Conditions first;
  private final Findings findings = new Findings();
  private final Set<ExploredRun> running = ConcurrentHashMap.newKeySet();
  private volatile boolean cancelled;

  /** The plan's conditions have the first seed, and the injections and the bound of every run. */
  public Explorer(BootPlan plan) throws RefusedException {
    this.plan = plan;
    this.catalog = plan.catalog();
    this.first = plan.conditions();
  }

  /**
   * Does a shard's part of {@code runs} runs, the very first of which is the plain one.
   *
   * @param progress called on this thread, several times a second
   */
  public void explore(long runs, Shard shard, int threads, Runnable progress)
      throws RefusedException, InterruptedException {
    boolean isBounded = first.maxTime() != Conditions.UNLIMITED;
    Conditions plain =
        new Conditions(
            first.seed(), false, Set.of(), isBounded ? first.maxTime() : PLAIN_NANOSECONDS);
    ExploredRun baseline = new ExploredRun(plan.under(plain), catalog, Set.of());
    Failure failure = run(baseline);
    // With no idea of a normal length, every other run would take the whole bound as well.
    boolean isHopeless = !isBounded && failure != null && failure.kind() == Failure.Kind.ENDLESS;
    if (!cancelled && (shard.index() == 1 || isHopeless)) {
      findings.add(failure, false);
    }
    if (isHopeless) {
      return;
    }
    Set<String> usual = failure == null ? baseline.mishaps() : Set.of();
    long bound = isBounded ? first.maxTime() : boundAfter(baseline.clock());
    AtomicLong next = new AtomicLong(shard.index() == 1 ? 1 : 0);
    inParallel(
        threads,
        progress,
        () -> {
          for (long nth; !cancelled && (nth = next.getAndIncrement()) < shard.size(runs); ) {
            long seed = first.seed() + shard.position(nth);
            ExploredRun run =
                new ExploredRun(
                    plan.under(new Conditions(seed, true, first.injections(), bound)),
                    catalog,
                    usual);
            Failure found = run(run);
            if (!cancelled) {
              findings.add(found, run.wasInjected());
            }
          }
          return null;
        });
  }

  public Findings findings() {
    return findings;
  }

  /** Drops the runs under way, and begins no more. Any thread may call this. */
  public void cancel() {
    cancelled = true;
    running.forEach(ExploredRun::cancel);
  }

  public boolean isCancelled() {
    return cancelled;
  }

  /** In whole milliseconds, as it will be printed. Starvation must not be mistaken for a hang. */
  private static long boundAfter(long plainClock) {
    long plain = Math.min(plainClock, PLAIN_NANOSECONDS);
    long bound = SLOWDOWN * plain + 2 * ShuffledQueue.STARVATION_NANOSECONDS;
    return (bound / MILLISECOND + 1) * MILLISECOND;
  }

  private @Nullable Failure run(ExploredRun run) throws RefusedException {
    running.add(run);
    try {
      return cancelled ? null : run.run();
    } finally {
      running.remove(run);
    }
  }

  private void inParallel(int threads, Runnable progress, Callable<@Nullable Void> worker)
      throws RefusedException, InterruptedException {
    ExecutorService pool = Executors.newFixedThreadPool(threads);
    ExecutorCompletionService<@Nullable Void> workers = new ExecutorCompletionService<>(pool);
    try {
      for (int i = 0; i < threads; i++) {
        var unused = workers.submit(worker);
      }
      for (int left = threads; left > 0; ) {
        Future<@Nullable Void> done = workers.poll(PROGRESS_MILLIS, TimeUnit.MILLISECONDS);
        if (done != null) {
          done.get();
          left--;
        }
        progress.run();
      }
    } catch (ExecutionException e) {
      cancel();
      if (e.getCause() instanceof RefusedException refusal) {
        throw refusal;
      } else if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw new IllegalStateException(e.getCause());
    } catch (InterruptedException e) {
      cancel();
      throw e;
    } finally {
      pool.shutdown();
    }
  }
}
