package dev.capvm.cli;

import dev.capvm.cli.host.Streams;
import dev.capvm.common.file.RefusedException;
import dev.capvm.common.text.Text;
import dev.capvm.manifest.TargetOptions;
import dev.capvm.manifest.files.Abi;
import dev.capvm.replay.BootPlan;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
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

  @Option(
      names = "--file",
      paramLabel = "HOST[=GUEST]",
      description = "Give the guest a copy of a file or folder, by default at the same path.")
  private List<String> files = new ArrayList<>();

  @Option(
      names = "--env",
      paramLabel = "NAME=VALUE",
      description = "Set a variable for the lone program or the main service.")
  private List<String> environment = new ArrayList<>();

  @Option(
      names = "--abi",
      paramLabel = "linux|native",
      description = "What that program was built for, if capvm guesses wrong.")
  private @Nullable Abi abi;

  /**
   * Takes the words after a command's name if they are only {@code TARGET} or {@code TARGET --
   * ARGS}, and says whether they were.
   */
  boolean takePlain(List<String> words) {
    if (words.isEmpty()
        || words.get(0).startsWith("-")
        || (words.size() > 1 && !words.get(1).equals("--"))) {
      return false;
    }
    try {
      file = Path.of(words.get(0));
    } catch (InvalidPathException e) {
      return false;
    }
    args = words.subList(Math.min(2, words.size()), words.size());
    return true;
  }

  Path file() {
    return file;
  }

  List<String> args() {
    return args;
  }

  TargetOptions options() throws RefusedException {
    return new TargetOptions(
        args,
        parse("--file", files, TargetOptions.Copy::parse),
        parse("--env", environment, TargetOptions::requireVariable),
        Optional.ofNullable(abi),
        List.of());
  }

  static <T> List<T> parse(String flag, List<String> values, Function<String, T> parser)
      throws RefusedException {
    List<T> parsed = new ArrayList<>();
    for (String value : values) {
      try {
        parsed.add(parser.apply(value));
      } catch (IllegalArgumentException e) {
        throw new RefusedException(
            flag, "cannot take " + Text.quote(value), String.valueOf(e.getMessage()));
      }
    }
    return parsed;
  }

  /** The plan of a plain run with ARGS, or of a replay. Prints a manifest's warnings. */
  BootPlan load(Streams streams) throws RefusedException {
    return BootPlan.load(file, options(), streams::say);
  }
}
