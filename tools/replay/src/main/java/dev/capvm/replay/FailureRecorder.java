package dev.capvm.replay;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.kernel.BootOptions;
import dev.capvm.replay.recording.Recorder;
import dev.capvm.replay.recording.Recording;
import dev.capvm.replay.recording.RecordingFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Keeps what it takes to repeat a run, in case the kernel itself throws. That is only the console's
 * input. It follows no calls, so every run can afford it, and its recording has no sync points.
 */
public final class FailureRecorder {
  /** Nobody asked for this recording, so it may take no more than this part of the heap. */
  private static final int HEAP_FRACTION = 16;

  private final BootPlan plan;
  private @Nullable Recorder recorder;

  public FailureRecorder(BootPlan plan) {
    this.plan = plan;
  }

  public BootOptions attachTo(BootOptions options) {
    long maxInput = Runtime.getRuntime().maxMemory() / HEAP_FRACTION;
    recorder = new Recorder(options.console(), maxInput, () -> {});
    return options.withConsole(recorder);
  }

  /**
   * Writes the recording of a run whose kernel threw at {@code clock}, to a new temporary file that
   * only its owner can read. Returns a message that says where it is, or why there is none.
   */
  public String save(long clock) {
    Recorder attached = Objects.requireNonNull(recorder);
    if (!attached.hasAllInput()) {
      return "capvm: the kernel failed, after too much input for a recording\n"
          + "  the same command with the same input repeats the failure";
    }
    try {
      Path file = Files.createTempFile("capvm-failure-", ".rec");
      Recording recording = attached.finish(file, plan.subject(), plan.conditions(), null, clock);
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
