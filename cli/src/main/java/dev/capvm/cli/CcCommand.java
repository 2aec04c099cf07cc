package dev.capvm.cli;

import dev.capvm.cli.host.Sdk;
import dev.capvm.common.file.RefusedException;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** Runs the SDK's {@code bin/cc}. Where it can, the launcher does so itself and starts no Java. */
@Command(name = "cc", description = "Compile and link C for capvm, with gcc and musl.")
final class CcCommand implements Callable<Integer> {
  @Parameters(paramLabel = "GCC-ARGS", description = "Passed to gcc as they are.")
  private List<String> arguments = new ArrayList<>();

  /** If a command line is this command's, marks all the rest as gcc's. */
  static String[] shield(String... line) {
    List<String> words = new ArrayList<>(List.of(line));
    if (words.indexOf("cc") == 0 && !words.equals(List.of("cc", "--help"))) {
      words.add(1, "--");
    }
    return words.toArray(String[]::new);
  }

  @Override
  public Integer call() throws RefusedException, InterruptedException {
    Path script = Sdk.locate().resolve("bin/cc");
    List<String> command = new ArrayList<>(List.of("/bin/sh", script.toString()));
    command.addAll(arguments);
    try {
      return new ProcessBuilder(command).inheritIO().start().waitFor();
    } catch (IOException e) {
      throw new RefusedException(script, "cannot run it", String.valueOf(e.getMessage()));
    }
  }
}
