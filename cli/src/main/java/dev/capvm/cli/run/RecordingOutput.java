package dev.capvm.cli.run;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Ending;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.recording.Recorder;
import dev.capvm.replay.recording.RecordingFile;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Records a run into a file, which appears when the run ends. */
public final class RecordingOutput implements Attachment {
  private final Path path;
  private final OutputFile file;
  private final BootPlan plan;
  private final Session session;
  private @Nullable Recorder recorder;

  public RecordingOutput(Path path, BootPlan plan, Session session) throws RefusedException {
    this.path = path;
    this.file = OutputFile.create(path, OutputFile.Access.DATA);
    this.plan = plan;
    this.session = session;
  }

  @Override
  public BootOptions attachTo(BootOptions options) {
    Recorder attached = new Recorder(options.console(), session::interrupt);
    recorder = attached;
    return options.withConsole(attached).observedBy(attached);
  }

  @Override
  public void finish(@Nullable Ending ending, long clock) throws RefusedException {
    try {
      RecordingFile.write(
          Objects.requireNonNull(recorder)
              .finish(path, plan.subject(), plan.conditions(), ending, clock),
          file.stream());
    } catch (IOException e) {
      throw new RefusedException(path, "cannot be written: " + InputFile.reason(e), "make room");
    }
    file.commit();
  }

  @Override
  public void close() throws RefusedException {
    file.close();
  }
}
