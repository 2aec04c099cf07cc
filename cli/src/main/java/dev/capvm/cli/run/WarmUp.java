package dev.capvm.cli.run;

import dev.capvm.manifest.Builtins;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Uses a second core, while the command line and the manifest are read, to prepare what a boot
 * needs next. It opens none of the user's files, so a run is the same with or without it.
 */
public final class WarmUp implements Runnable {
  /** Names a file of the classes that a boot loads, which the launcher keeps with their archive. */
  private static final String CLASS_LIST = "capvm.classes";

  private final boolean readsManifest;

  private WarmUp(boolean readsManifest) {
    this.readsManifest = readsManifest;
  }

  /** The words are only a hint here: a wrong guess costs a little time, and nothing else. */
  public static void startFor(String... args) {
    boolean readsManifest = false;
    for (String arg : args) {
      readsManifest |= arg.endsWith(".toml");
    }
    boolean boots = args.length > 1 && args[0].equals("run");
    if ((readsManifest || boots) && Runtime.getRuntime().availableProcessors() > 1) {
      Daemons.start("capvm warm-up", new WarmUp(readsManifest));
    }
  }

  @Override
  public void run() {
    try {
      if (readsManifest) {
        Builtins.schemas();
      }
      loadClasses();
    } catch (IOException | ClassNotFoundException | RuntimeException | LinkageError ignored) {
      // The command meets the same trouble, if it matters, and knows how to report it.
    }
  }

  /** They are not initialised, which two threads could do in orders that deadlock. */
  private static void loadClasses() throws IOException, ClassNotFoundException {
    String list = System.getProperty(CLASS_LIST);
    if (list == null) {
      return;
    }
    try (BufferedReader names = Files.newBufferedReader(Path.of(list))) {
      for (String name; (name = names.readLine()) != null; ) {
        Class.forName(name, false, WarmUp.class.getClassLoader());
      }
    }
  }
}
