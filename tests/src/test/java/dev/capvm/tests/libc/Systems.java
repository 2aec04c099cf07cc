package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Manifests around the programs of userland/libc/tests. */
final class Systems {
  static final Path PROGRAMS = Host.ROOT.resolve("userland/target/libc-tests");

  private Systems() {}

  /** Writes a manifest whose last table is the program's service, which {@code keys} continue. */
  static Path write(Path folder, String program, String keys) throws IOException {
    Files.copy(PROGRAMS.resolve(program), folder.resolve("program"));
    Files.writeString(folder.resolve("motd.txt"), "welcome\n");
    return Files.writeString(
        folder.resolve("system.toml"),
        """
        [files]
        "/etc/motd" = "motd.txt"

        [[service]]
        name = "program"
        binary = "program"
        """
            + keys);
  }

  /** The program as the main service, with a file system of 16 MiB that it holds with a badge. */
  static Path withFiles(Path folder, String program, int badge) throws IOException {
    return write(
        folder,
        program,
        """
        main = true
        env = { GREETING = "hello" }

        [service.caps]
        console = "kernel:console"
        control = "kernel:control"
        memory = "kernel:memory"
        spawner = "kernel:spawner"
        timer = "kernel:timer"
        files = { from = "fs.requests", badge = %d }

        [[service]]
        name = "fs"
        binary = "builtin:fs"
        exports = ["requests"]
        quota = { memory = "16MiB" }

        [service.caps]
        memory = "kernel:memory"
        frames = "kernel:frames"
        manager = "kernel:manager"
        package = "kernel:boot-package"
        timer = "kernel:timer"
        requests = { endpoint = "Directory" }
        """
            .formatted(badge));
  }

  static void assertPasses(Path target, String name) {
    Result result = Capvm.of(target).args(name).recordCalls(false).run();
    assertThat(Host.Outcome.of(result)).isEqualTo(new Host.Outcome(0, "passed\n", ""));
  }
}
