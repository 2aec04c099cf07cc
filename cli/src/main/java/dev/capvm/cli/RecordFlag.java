package dev.capvm.cli;

import dev.capvm.cli.run.Attachment;
import dev.capvm.cli.run.RecordingOutput;
import dev.capvm.cli.run.Session;
import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.BootPlan;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --record}. */
final class RecordFlag {
  @Option(
      names = "--record",
      paramLabel = "FILE",
      description =
          "Keep the image, the flags and the console's input, for run and debug to repeat.")
  private @Nullable Path file;

  @Nullable Path file() {
    return file;
  }

  Attachment open(BootPlan plan, Session session) throws RefusedException {
    return file == null ? Attachment.NONE : new RecordingOutput(file, plan, session);
  }
}
