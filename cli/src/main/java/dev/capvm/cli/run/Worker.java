package dev.capvm.cli.run;

import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Drives a machine on a thread of its own, so that a time-out or Ctrl-C never waits long for it.
 *
 * <p>The kernel stops only between steps. A step takes time in proportion to what a guest asked
 * for, but a guest can ask for a lot, such as sixteen forks of a million areas in one batch. If the
 * step outlasts a short grace, the run is cut off from all that its {@link #cutoff} guards, and the
 * command finishes without it. The thread closes the machine when its step ends.
 */
public final class Worker implements AutoCloseable {
  /** The grace is counted in waits, so that a pause of the whole JVM uses up only one. */
  private static final int GRACE_WAITS = 12;

  private static final long WAIT_MILLIS = 10;

  /** What runs on the thread. It must end by itself once the session is stopped. */
  public interface Task<T> {
    T run() throws RefusedException;
  }

  private final Session session;
  private final Cutoff cutoff = new Cutoff();
  private Runnable closeMachine = () -> {};
  private boolean isRunning;
  private boolean isClosed;
  private @Nullable Object result;
  private @Nullable Throwable failure;

  public Worker(Session session) {
    this.session = session;
  }

  /** What to say of a file that needed a look at a machine that was left. */
  public static String notWritten(Path file) {
    return Text.safe("capvm: " + file + " is not written: the kernel was busy with a long request")
        + "\n  --max-time ends a run only between requests";
  }

  public Cutoff cutoff() {
    return cutoff;
  }

  /** Says how to close the machine, which is done once this is closed and no task runs. */
  public synchronized void closeWith(Runnable close) {
    closeMachine = close;
  }

  /**
   * Runs a task to its end, and throws whatever it throws.
   *
   * @return nothing if it was left in the middle of a step. The machine is then not to be looked at
   */
  @SuppressWarnings("unchecked") // The result is the task's.
  public <T> Optional<T> run(Task<T> task) throws RefusedException {
    session.onStop(this::wake);
    if (!runAndWait(task)) {
      cutoff.cut();
      session.forgetMachine();
      return Optional.empty();
    } else if (failure instanceof Error error) {
      throw error;
    } else if (failure instanceof RuntimeException exception) {
      throw exception;
    } else if (failure instanceof RefusedException refusal) {
      throw refusal;
    }
    return Optional.of((T) Objects.requireNonNull(result));
  }

  private synchronized boolean runAndWait(Task<?> task) {
    isRunning = true;
    Daemons.start("capvm kernel", () -> work(task));
    try {
      while (isRunning && !session.isStoppedFromOutside()) {
        wait();
      }
      for (int waits = 0; isRunning && waits < GRACE_WAITS; waits++) {
        wait(WAIT_MILLIS);
      }
    } catch (InterruptedException e) {
      session.interrupt();
      Thread.currentThread().interrupt();
    }
    return !isRunning;
  }

  private void work(Task<?> task) {
    try {
      result = task.run();
    } catch (RefusedException | RuntimeException | Error e) {
      failure = e;
    }
    synchronized (this) {
      isRunning = false;
      notifyAll();
      if (isClosed) {
        closeMachine.run();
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
      closeMachine.run();
    }
  }
}
