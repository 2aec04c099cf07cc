package dev.capvm.cli;

import dev.capvm.cli.run.Attachment;
import dev.capvm.cli.run.Session;
import dev.capvm.cli.run.TraceOutput;
import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.boot.BootImage;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** {@code --trace} and its filters. */
final class TraceFlags {
  @Option(
      names = "--trace",
      paramLabel = "FILE",
      description =
          "Write decoded calls and events: - for the terminal, .jsonl for JSON Lines,"
              + " .json for Perfetto, .mmd for Mermaid, and else text.")
  private @Nullable Path file;

  @Option(
      names = "--trace-process",
      paramLabel = "NAMES",
      split = ",",
      hideParamSyntax = true,
      description = "Trace only these processes, by name or pid, and calls to them.")
  private List<String> processes = new ArrayList<>();

  @Option(
      names = "--trace-interface",
      paramLabel = "NAMES",
      split = ",",
      hideParamSyntax = true,
      description = "Trace only these interfaces or methods, such as Store,Console.read.")
  private List<String> interfaces = new ArrayList<>();

  /** Null if the trace goes nowhere, or to the terminal. */
  private @Nullable Path file() {
    return file == null || file.toString().equals("-") ? null : file;
  }

  Attachment open(Path target, BootImage image, Session session) throws RefusedException {
    if (file != null) {
      return TraceOutput.open(file(), target, image, processes, interfaces, session);
    } else if (!processes.isEmpty() || !interfaces.isEmpty()) {
      throw new RefusedException(
          "capvm",
          "there is no trace to filter",
          "add --trace FILE, or --trace - for the terminal");
    }
    return Attachment.NONE;
  }
}
