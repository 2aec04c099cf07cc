package dev.capvm.manifest;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The files that tests of manifests start from. */
public final class Fixtures {
  public static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  /** A real guest program. */
  public static final Path PROBE = ROOT.resolve("userland/target/tests/cli-probe");

  private Fixtures() {}

  /** Writes {@code system.toml} in a folder, beside a good binary {@code ok.elf}. */
  public static Path manifest(Path folder, String text) throws IOException {
    Files.createDirectories(folder);
    Files.write(folder.resolve("ok.elf"), Files.readAllBytes(PROBE));
    return Files.writeString(folder.resolve("system.toml"), text);
  }
}
