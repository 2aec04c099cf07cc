package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.file.RefusedException;
import dev.capvm.replay.BootPlan;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import picocli.CommandLine.Parameters;

/** {@code TARGET [-- ARGS]}: what to run, for every command that boots. */
final class TargetArguments {
  @Parameters(
      index = "0",
      paramLabel = "TARGET",
      description = "A manifest, a boot image, one ELF file or a recording.")
  private Path file = Path.of("");

  @Parameters(
      index = "1..*",
      paramLabel = "ARGS",
      description = "For the lone program or the main service. Put -- before them.")
  private List<String> args = new ArrayList<>();

  Path file() {
    return file;
  }

  List<String> args() {
    return args;
  }

  /** The plan of a plain run with ARGS, or of a replay. Prints a manifest's warnings. */
  BootPlan load(Streams streams) throws RefusedException {
    return BootPlan.load(file, args, streams::say);
  }
}
