package dev.capvm.replay;

import dev.capvm.common.ExitCodes;
import dev.capvm.common.file.RefusedException;
import dev.capvm.inspect.trace.TraceFormatter;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.conditions.Conditions;
import dev.capvm.replay.recording.Recording;
import dev.capvm.replay.recording.Replayer;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** How to boot an image, any number of times, so that each boot runs the same way. */
public final class BootPlan {
  /**
   * Told, inside the kernel's step, that a run should go no further: it has passed {@code
   * --max-time} or the end of its recording, or it has diverged ({@link ExitCodes#REFUSED}). A
   * debugger may let it go on.
   */
  @FunctionalInterface
  public interface Brake {
    void stop(int status, String message);
  }

  /** One boot. */
  public record Boot(BootOptions options, @Nullable Replayer replayer) {
    /** Checks a replay's ending against the recorded one, and brakes if they differ. */
    public void ended(Ending ending, long clock) {
      if (replayer != null) {
        replayer.ended(ending, clock);
      }
    }
  }

  private record Source(Path file, Recording recording) {}

  private final Conditions conditions;
  private final @Nullable Source source;

  public BootPlan(Conditions conditions) {
    this.conditions = conditions;
    this.source = null;
  }

  public BootPlan(Path file, Recording recording) {
    this.conditions = recording.conditions();
    this.source = new Source(file, recording);
  }

  public Conditions conditions() {
    return conditions;
  }

  /** Fresh options. A replay sends output to {@code console}, and reads it only past its end. */
  public Boot boot(ConsoleDevice console, List<Observer> observers, Brake brake) {
    Runnable overrun =
        () ->
            brake.stop(
                ExitCodes.TIMED_OUT,
                "capvm: still running after " + conditions.maxSeconds() + " s of virtual time");
    BootOptions options = conditions.options(console, observers, overrun);
    if (source == null) {
      return new Boot(options, null);
    }
    Replayer replayer = new Replayer(source.recording, console, new Verdicts(source.file, brake));
    return new Boot(options.withConsole(replayer).observedBy(replayer), replayer);
  }

  private record Verdicts(Path file, Brake brake) implements Replayer.Listener {
    @Override
    public void diverged(String text) {
      String wayOut = "replay it unedited, with the version of capvm that recorded it";
      brake.stop(
          ExitCodes.REFUSED, String.valueOf(new RefusedException(file, text, wayOut).getMessage()));
    }

    @Override
    public void reachedStop(long clock) {
      brake.stop(
          ExitCodes.TIMED_OUT,
          "capvm: the recorded run was stopped here, at " + TraceFormatter.seconds(clock) + " s");
    }
  }
}
