package dev.capvm.tests.userland;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.tests.Cli;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/**
 * Builds a folder of test resources as a user would: its schemas, then each program, without libc.
 */
final class Projects {
  private Projects() {}

  static void build(String name, Path folder) throws Exception {
    List<Path> files;
    try (Stream<Path> listing = Files.list(Cli.ROOT.resolve("tests/src/test/resources/" + name))) {
      files = listing.toList();
    }
    for (Path file : files) {
      Path copy = Files.copy(file, folder.resolve(file.getFileName()));
      if (copy.toString().endsWith(".capnp")) {
        assertThat(Cli.capvm("schema", copy).err()).isEmpty();
      }
    }
    String script =
        "for c in *.c; do \"$0\" -ffreestanding -nostdlib $c -l:crt0.o -lcapvm -lgcc -o ${c%.c}; done";
    Process compiler =
        new ProcessBuilder("sh", "-ec", script, Cli.ROOT + "/userland/target/sdk/bin/cc")
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .start();
    assertThat(compiler.getInputStream()).hasContent("");
    assertThat(compiler.waitFor()).isZero();
  }
}
