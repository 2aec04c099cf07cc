package dev.capvm.cli.run;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.inspect.code.DebugInfoCache;
import dev.capvm.inspect.report.Crash;
import dev.capvm.inspect.report.RefusedCalls;
import dev.capvm.inspect.report.Reports;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.BootPlan;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * The host's side of one run: its console, its reports, and whatever ends it early. The caller owns
 * the kernel and the loop, so a command can add observers, wrap the console or step by itself:
 *
 * <pre>{@code
 * try (Session session = new Session(streams);
 *     BootPlan.Boot boot = session.boot(plan, options -> options)) {
 *   return session.finish(boot.kernel().run(), plan.image());
 * }
 * }</pre>
 */
public final class Session implements AutoCloseable {
  /** Why the host ended the run, and what to say about it, if anything. */
  private record Stop(int status, String message) {}

  private final Streams streams;
  private final DebugInfoCache programs = new DebugInfoCache();
  private final RefusedCalls refusedCalls = new RefusedCalls(programs);
  private final InputPump input;
  private final OutputPump output;
  private final AtomicReference<@Nullable Stop> stop = new AtomicReference<>();
  private final CountDownLatch closed = new CountDownLatch(1);
  private volatile @Nullable Kernel kernel;
  private final List<Runnable> stopActions = new CopyOnWriteArrayList<>();
  private volatile boolean outputFailed;
  private volatile boolean isStoppedFromOutside;
  private volatile boolean isPastLimit;

  public Session(Streams streams) {
    this.streams = streams;
    this.input = new InputPump(streams.in(), streams.interactive());
    this.output = new OutputPump(this::outputFailed);
  }

  public ConsoleDevice console() {
    return new HostConsole(streams, input, output, () -> isPastLimit);
  }

  /** Prints capvm's own words on standard error, in order with what guests write. */
  public void say(String text) {
    output.write(streams.err(), line(text));
  }

  /** Boots a kernel whose faults are reported, and which is interrupted when the run must stop. */
  public BootPlan.Boot boot(BootPlan plan, UnaryOperator<BootOptions> attach)
      throws RefusedException {
    BootPlan.Boot boot = plan.boot(console(), this::limitReached, attach);
    Kernel booted = boot.kernel();
    booted.observe(
        event -> {
          reportCrash(booted, event);
          if (event instanceof Event.KillInjected) {
            say("capvm: injecting a kill of " + Text.process(event.process()));
          }
        });
    kernel = booted;
    if (isStopped()) {
      booted.interrupt();
    }
    return boot;
  }

  /** If an event is a crash, writes out what the process had printed, and then the report. */
  public void reportCrash(Kernel running, Event event) {
    refusedCalls.notice(running, event);
    Crash crash = Crash.of(running, event, programs).orElse(null);
    if (crash != null) {
      crash.writeUnwrittenOutput(console());
      say(crash.report());
    }
  }

  /** Stops the run once this much host time has passed. */
  public void limit(Duration timeout) {
    long nanoseconds = TimeUnit.NANOSECONDS.convert(timeout);
    Daemons.start(
        "capvm timeout",
        () -> {
          try {
            if (!closed.await(nanoseconds, TimeUnit.NANOSECONDS)) {
              String seconds =
                  BigDecimal.valueOf(nanoseconds, 9).stripTrailingZeros().toPlainString();
              stop(ExitCodes.TIMED_OUT, "capvm: timed out after " + seconds + " s");
            }
          } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
          }
        });
  }

  /**
   * Adds what else to call, from any thread, when the run must stop: a debugger has its own loop.
   */
  public void onStop(Runnable action) {
    stopActions.add(action);
    if (isStopped()) {
      action.run();
    }
  }

  /** Waits until all that was written has left. */
  public void flush() {
    output.drain();
  }

  /** Stops the run as Ctrl-C does. Any thread may call this. */
  public void interrupt() {
    stop(ExitCodes.INTERRUPTED, "");
  }

  /**
   * Ends the run from within the kernel's step, as a {@link BootPlan.LimitListener}. What guests
   * have written so far is delivered in full, and whatever else they do in that step does not
   * count.
   */
  public void limitReached(int status, String message) {
    isPastLimit = true;
    interruptWith(new Stop(status, message));
  }

  /** Whether a time-out, a signal or a failure to write has asked for the run to end. */
  public boolean isStopped() {
    return stop.get() != null;
  }

  public boolean hasBrokenRule() {
    Stop reason = stop.get();
    return reason != null && reason.status() == ExitCodes.RULE_BROKEN;
  }

  /** Whether the run must end now, rather than at some point of its own virtual time. */
  boolean isStoppedFromOutside() {
    return isStoppedFromOutside;
  }

  /** Keeps the last report from looking at a kernel that another thread is still changing. */
  void forgetMachine() {
    kernel = null;
  }

  public boolean hasTimedOut() {
    Stop reason = stop.get();
    return reason != null && reason.status() == ExitCodes.TIMED_OUT;
  }

  /**
   * Reports the ending, waits for the output, and returns the exit status.
   *
   * @param image its schemas name the methods in a deadlock
   * @throws RefusedException if the output could not be written
   */
  public int finish(Ending ending, BootImage image) throws RefusedException {
    if (ending instanceof Ending.Deadlock deadlock) {
      say(Reports.deadlock(deadlock, image));
    } else if (ending instanceof Ending.Halted halted && halted.status().shellStatus() != 0) {
      refusedCalls.lines().forEach(line -> say("capvm: " + line));
    }
    // A run that ended by itself counts only if all of its output got through.
    boolean delivered = output.drain() && !outputFailed && !isPastLimit;
    if (delivered && ending instanceof Ending.Halted halted) {
      return halted.status().shellStatus();
    } else if (delivered && ending instanceof Ending.Deadlock) {
      return ExitCodes.DEADLOCK;
    }
    Stop reason = stop.get();
    if (reason == null) {
      return ExitCodes.INTERRUPTED;
    } else if (reason.status() == ExitCodes.REFUSED) {
      throw new RefusedException(reason.message());
    } else if (reason.status() == ExitCodes.TIMED_OUT && kernel != null) {
      sayPastStalledOutput(Reports.timeOut(reason.message(), kernel, image));
    } else if (!reason.message().isEmpty()) {
      sayPastStalledOutput(reason.message());
    }
    return reason.status();
  }

  @Override
  public void close() {
    closed.countDown();
    input.close();
    output.release();
    output.drain(); // After an exception, what the guests said last explains the most.
    output.close();
  }

  private void stop(int status, String message) {
    stop.compareAndSet(null, new Stop(status, message));
    isStoppedFromOutside = true;
    interruptWith(new Stop(status, message));
    output.release();
  }

  private void interruptWith(Stop reason) {
    stop.compareAndSet(null, reason);
    stopActions.forEach(Runnable::run);
    Kernel running = kernel;
    if (running != null) {
      running.interrupt();
    }
    input.close();
  }

  private void outputFailed(IOException e) {
    outputFailed = true;
    if (Streams.isBrokenPipe(e)) {
      stop(ExitCodes.BROKEN_PIPE, "");
    } else {
      stop(ExitCodes.REFUSED, "capvm: cannot write the output: " + InputFile.reason(e));
    }
  }

  /** The first pump may be stuck on standard output, and standard error may be stuck as well. */
  private void sayPastStalledOutput(String text) {
    OutputPump second = new OutputPump(failure -> {});
    second.write(streams.err(), line(text));
    second.release();
    second.drain();
    second.close();
  }

  private static byte[] line(String text) {
    return (text.stripTrailing() + "\n").getBytes(UTF_8);
  }
}
