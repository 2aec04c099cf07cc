package dev.capvm.cli;

import dev.capvm.cli.run.Attachment;
import dev.capvm.cli.run.Session;
import dev.capvm.cli.run.TraceOutput;
import dev.capvm.common.file.RefusedException;
import dev.capvm.inspect.trace.Catalogs;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.schema.dynamic.Catalog;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Mixin;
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

  @Mixin private final TraceFilterFlags filterFlags = new TraceFilterFlags();

  /** Null if the trace goes nowhere, or to the terminal. */
  private @Nullable Path file() {
    return file == null || file.toString().equals("-") ? null : file;
  }

  Attachment open(Path target, BootImage image, Session session) throws RefusedException {
    if (file != null) {
      Catalog catalog = Catalogs.of(target, image);
      return new TraceOutput(file(), catalog, filterFlags.filter(catalog), session);
    } else if (filterFlags.anyGiven()) {
      throw new RefusedException(
          "capvm",
          "there is no trace to filter",
          "add --trace FILE, or --trace - for the terminal");
    }
    return Attachment.NONE;
  }
}
