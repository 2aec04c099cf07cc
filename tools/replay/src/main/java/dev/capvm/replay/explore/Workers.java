package dev.capvm.replay.explore;

import dev.capvm.common.file.RefusedException;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionService;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorCompletionService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Host threads, and a search's worker for each, which is started when it is first needed. */
final class Workers implements AutoCloseable {
  private static final long TICK_MILLIS = 50;

  /** Work for one host thread. It ends quietly if its runs are stopped. */
  @FunctionalInterface
  interface Job {
    void run(Search.Worker worker) throws RefusedException;
  }

  /** The same, for work that needs no worker. */
  @FunctionalInterface
  interface Task {
    void run() throws RefusedException;
  }

  private final Search search;
  private final int threads;
  private final BooleanSupplier isStopped;
  private final BooleanSupplier isCancelled;
  private final Runnable tick;
  private final ExecutorService pool;
  private final Queue<Search.Worker> idle = new ConcurrentLinkedQueue<>();
  private volatile boolean isClosing;

  /** How many more ticks a cancelled thread gets to finish its kernel's step, which can be long. */
  private int graceTicks = 2;

  /**
   * Both {@code isStopped} and {@code isCancelled} end the runs, but after the second nobody waits
   * long for them. {@code tick} is called on the waiting thread, several times a second.
   */
  Workers(
      Search search,
      int threads,
      BooleanSupplier isStopped,
      BooleanSupplier isCancelled,
      Runnable tick) {
    this.search = search;
    this.threads = threads;
    this.isStopped = () -> isClosing || isStopped.getAsBoolean() || isCancelled.getAsBoolean();
    this.isCancelled = isCancelled;
    this.tick = tick;
    this.pool = Executors.newFixedThreadPool(threads);
  }

  /** Does a job on each thread, or on {@code most} of them, and waits for them all. */
  void run(long most, Job job) throws RefusedException, InterruptedException {
    repeat(most, () -> withWorker(job));
  }

  /** Does a task on one thread, and waits for it. */
  void runOnce(Task task) throws RefusedException, InterruptedException {
    repeat(1, task);
  }

  private void repeat(long most, Task task) throws RefusedException, InterruptedException {
    CompletionService<@Nullable Void> jobs = new ExecutorCompletionService<>(pool);
    long count = Math.min(threads, most);
    for (int i = 0; i < count; i++) {
      var unused = jobs.submit(() -> untilStopped(task));
    }
    try {
      for (long left = count; left > 0 && graceTicks > 0; ) {
        Future<@Nullable Void> done = jobs.poll(TICK_MILLIS, TimeUnit.MILLISECONDS);
        if (done != null) {
          done.get();
          left--;
        } else if (isCancelled.getAsBoolean()) {
          graceTicks--;
        }
        tick.run();
      }
    } catch (ExecutionException e) {
      if (e.getCause() instanceof RefusedException refusal) {
        throw refusal;
      } else if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw new IllegalStateException(e.getCause());
    }
  }

  private static @Nullable Void untilStopped(Task task) throws RefusedException {
    try {
      task.run();
    } catch (CancellationException stopped) {
      // The run under way is dropped, and those before it stand.
    }
    return null;
  }

  private void withWorker(Job job) throws RefusedException {
    Search.Worker free = idle.poll();
    Search.Worker worker = free == null ? search.start(isStopped) : free;
    try {
      job.run(worker);
    } finally {
      idle.add(worker);
      if (isClosing) {
        closeIdle();
      }
    }
  }

  private void closeIdle() {
    for (Search.Worker worker; (worker = idle.poll()) != null; ) {
      worker.close();
    }
  }

  /** Waits for every thread to stop. One that has outlasted its grace closes its own machine. */
  @Override
  public void close() {
    isClosing = true;
    pool.shutdown();
    boolean wasInterrupted = false;
    while (graceTicks > 0 && !pool.isTerminated()) {
      try {
        var unused = pool.awaitTermination(1, TimeUnit.SECONDS);
      } catch (InterruptedException e) {
        wasInterrupted = true;
      }
    }
    closeIdle();
    if (wasInterrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
