package dev.capvm.cli;

import dev.capvm.common.file.InputFile;
import dev.capvm.common.file.OutputFile;
import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.explore.JunitReport;
import dev.capvm.replay.explore.Report;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --junit}, of the commands that report on an exploration. */
final class JunitFlag {
  @Option(names = "--junit", paramLabel = "FILE", description = "Write a JUnit XML report.")
  private @Nullable Path path;

  /** Starts the file, so that a bad path is refused before the work. Null without the flag. */
  @Nullable OutputFile create() throws RefusedException {
    return path == null ? null : OutputFile.create(path, OutputFile.Access.DATA);
  }

  void write(@Nullable OutputFile file, Report report) throws RefusedException {
    if (file == null) {
      return;
    }
    try {
      JunitReport.write(file.stream(), report);
    } catch (IOException e) {
      throw new RefusedException(
          String.valueOf(path), "cannot be written: " + InputFile.reason(e), "make room");
    }
    file.commit();
  }
}
