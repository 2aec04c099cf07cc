package dev.capvm.replay;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.BootOptions;
import dev.capvm.replay.recording.ConsoleLog;
import dev.capvm.replay.recording.Recording;
import dev.capvm.replay.recording.RecordingFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Keeps what it takes to repeat a run, in case the kernel itself throws. That is only the console's
 * input. It follows no calls, so every run can afford it, and its recording has no sync points.
 */
public final class FailureRecorder {
  /** Nobody asked for this recording, so it may take no more than this part of the heap. */
  private static final int HEAP_FRACTION = 16;

  private final BootPlan plan;
  private final ConsoleLog log;

  public FailureRecorder(BootPlan plan) {
    this(plan, new ConsoleLog(Runtime.getRuntime().maxMemory() / HEAP_FRACTION));
  }

  /** For a run that keeps a log of its input anyway, and so needs no {@link #attachTo}. */
  public FailureRecorder(BootPlan plan, ConsoleLog log) {
    this.plan = plan;
    this.log = log;
  }

  public BootOptions attachTo(BootOptions options) {
    return options.withConsole(log.device(options.console()));
  }

  /**
   * Writes the recording of a run whose kernel threw at {@code clock}, to a new temporary file that
   * only its owner can read. Returns a message that says where it is, or why there is none.
   */
  public String save(long clock) {
    if (!log.isComplete()) {
      return "capvm: the kernel failed, after too much input for a recording\n"
          + "  the same command with the same input repeats the failure";
    }
    try {
      Path file = Files.createTempFile("capvm-failure-", ".rec");
      Recording recording = Recording.ofFailure(plan.subject(), plan.conditions(), log, clock);
      try (OutputFile output = OutputFile.create(file, OutputFile.Access.SECRET)) {
        RecordingFile.write(recording, output.stream());
        output.commit();
      }
      return "capvm: the kernel failed; this recording holds the image and input that repeat it\n"
          + Text.safe("  capvm run " + file);
    } catch (IOException e) {
      return "capvm: the kernel failed, and no recording could be written: " + InputFile.reason(e);
    } catch (RefusedException e) {
      return "capvm: the kernel failed, and no recording could be written: " + e.getMessage();
    }
  }
}
