package dev.capvm.cli.run;

import dev.capvm.manifest.Builtins;
import dev.capvm.manifest.toml.Document;

/**
 * Uses a second core, while the command line is parsed, to load the code that reads a target. It
 * opens none of the user's files and keeps no result, so a run is the same with or without it.
 */
public final class WarmUp {
  private WarmUp() {}

  /** A name is only a hint here: a wrong guess costs a little time, and nothing else. */
  public static void startFor(String... args) {
    if (Runtime.getRuntime().availableProcessors() == 1) {
      return;
    }
    for (String arg : args) {
      if (arg.endsWith(".toml")) {
        Daemons.start("capvm warm-up", WarmUp::manifestReader);
        return;
      }
    }
  }

  private static void manifestReader() {
    try {
      Document.warmUp();
      Builtins.schemas();
    } catch (RuntimeException | LinkageError ignored) {
      // The command meets the same trouble, if it matters, and knows how to report it.
    }
  }
}
