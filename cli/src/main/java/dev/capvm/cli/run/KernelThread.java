package dev.capvm.cli.run;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.replay.BootPlan;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Runs a kernel on a thread of its own, so that a time-out or Ctrl-C never waits long for it.
 *
 * <p>The kernel stops only between steps. A step takes time in proportion to what a guest asked
 * for, but a guest can ask for a lot, such as sixteen forks of a million areas in one batch. If the
 * step outlasts a short grace, the run is cut off from its console and observers, and the command
 * finishes without it. The thread closes the machine when its step ends.
 */
public final class KernelThread implements AutoCloseable {
  private static final long GRACE_MILLIS = 100;

  private final Session session;
  private final Cutoff cutoff = new Cutoff();
  private final BootPlan.Boot boot;

  private boolean isRunning;
  private boolean isClosed;
  private @Nullable Ending ending;
  private @Nullable Throwable failure;

  /** Boots a kernel, which has not run yet. */
  public KernelThread(Session session, BootPlan plan, UnaryOperator<BootOptions> attach)
      throws RefusedException {
    this.session = session;
    this.boot = session.boot(plan, options -> cutoff.guard(attach.apply(options)));
  }

  public Kernel kernel() {
    return boot.kernel();
  }

  /**
   * Runs the kernel to its end, and throws whatever it throws.
   *
   * @param needsMachine whether to wait for the step in any case, to look at the machine afterwards
   * @return null if the run was left in the middle of a step
   */
  public @Nullable Ending run(boolean needsMachine) {
    session.onStop(this::wake);
    if (!runAndWait(needsMachine)) {
      cutoff.cut();
      return null;
    } else if (failure instanceof Error error) {
      throw error;
    } else if (failure instanceof RuntimeException exception) {
      throw exception;
    }
    boot.checkEnding(Objects.requireNonNull(ending));
    return ending;
  }

  private synchronized boolean runAndWait(boolean needsMachine) {
    isRunning = true;
    Daemons.start("capvm kernel", this::work);
    try {
      while (isRunning && (needsMachine || !session.isStoppedFromOutside())) {
        wait();
      }
      long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(GRACE_MILLIS);
      for (long left; isRunning && (left = deadline - System.nanoTime()) > 0; ) {
        TimeUnit.NANOSECONDS.timedWait(this, left);
      }
    } catch (InterruptedException e) {
      session.interrupt();
      Thread.currentThread().interrupt();
    }
    return !isRunning;
  }

  private void work() {
    try {
      ending = kernel().run();
    } catch (RuntimeException | Error e) {
      failure = e;
    }
    synchronized (this) {
      isRunning = false;
      notifyAll();
      if (isClosed) {
        boot.close();
      }
    }
  }

  private synchronized void wake() {
    notifyAll();
  }

  @Override
  public synchronized void close() {
    isClosed = true;
    if (!isRunning) {
      boot.close();
    }
  }
}
