package dev.capvm.cli.host;

import dev.capvm.common.file.RefusedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** The folder of headers, libraries and the compiler wrapper that guests are built with. */
public final class Sdk {
  private Sdk() {}

  /** Finds it under {@code capvm.home}, which the launcher sets: installed, or in a checkout. */
  public static Path locate() throws RefusedException {
    Path home = Path.of(System.getProperty("capvm.home", "")).toAbsolutePath();
    return Stream.of("lib/capvm/sdk", "userland/target/sdk")
        .map(home::resolve)
        .filter(sdk -> Files.isRegularFile(sdk.resolve("bin/cc")))
        .findFirst()
        .orElseThrow(
            () ->
                new RefusedException(
                    home, "capvm's SDK is not here", "install capvm again, or run make in it"));
  }
}
