package dev.capvm.inspect;

import dev.capvm.common.file.RefusedException;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.boot.BootException;
import dev.capvm.kernel.boot.BootImage;
import dev.capvm.kernel.event.Observer;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.manifest.Targets;
import dev.capvm.schema.abi.Console;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Real guests, and kernels that run them with no input and nobody to read their output. */
public final class Guests {
  public static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  private static final ConsoleDevice SILENT =
      new ConsoleDevice() {
        @Override
        public void write(Console.Stream stream, byte[] bytes) {}

        @Override
        public byte[] read(Request request, long now, long idleNanoseconds) {
          return new byte[0];
        }
      };

  private Guests() {}

  /** A program from {@code userland/tests}. */
  public static Path named(String name) {
    return ROOT.resolve("userland/target/tests").resolve(name);
  }

  public static BootImage load(Path target, String... args) {
    try {
      return Targets.load(target, List.of(args), warning -> {});
    } catch (RefusedException e) {
      throw new AssertionError(e);
    }
  }

  public static Kernel boot(BootImage image, Observer... observers) {
    try {
      return Kernel.boot(image, new BootOptions(0, SILENT, List.of(observers)));
    } catch (BootException e) {
      throw new AssertionError(e);
    }
  }

  /** A manifest whose pid 2 leaves orphans, reuses pids, leaks endpoints and faults. */
  public static Path lineage(Path folder) throws IOException {
    Files.copy(ROOT.resolve("userland/target/tests/lineage"), folder.resolve("lineage"));
    return Files.writeString(
        folder.resolve("lineage.toml"),
        """
        [system]
        pid_max = 8

        [[service]]
        name = "lineage"
        binary = "lineage"
        args = ["one", "two words", ""]
        env = { HOME = "/" }
        main = true
        caps = { console = "kernel:console", spawner = "kernel:spawner", manager = "kernel:manager" }
        """);
  }
}
