package dev.capvm.userland;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** What the build promises of the runtime and the packaged programs. */
class SdkTest {
  private static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  @Test
  void theRingClientUsesOnlyTheHeapOfTheCLibraryAndDefinesNoneOfItsNames() throws Exception {
    // Only the loop uses the heap, which a program gets from its C library or from libcapvm.a.
    assertThat(onCoreObjects("nm", "--extern-only", "--defined-only", "--just-symbols").lines())
        .doesNotContain("malloc", "free");
    assertThat(onCoreObjects("nm", "--extern-only", "--just-symbols").lines())
        .filteredOn(name -> !name.equals("malloc") && !name.equals("free"))
        .contains("cap_start")
        .allMatch(name -> name.startsWith("cap_") || name.equals("_GLOBAL_OFFSET_TABLE_"));
  }

  @Test
  void theRingClientLeavesFsToTheCLibrary() throws Exception {
    assertThat(onCoreObjects("objdump", "--disassemble")).contains("%gs:").doesNotContain("%fs:");
  }

  @Test
  void aPackagedProgramNamesItsSourcesFromTheCheckoutsRoot() throws Exception {
    try (InputStream hello = getClass().getResourceAsStream("/dev/capvm/builtin/hello")) {
      assertThat(new String(hello.readAllBytes(), ISO_8859_1))
          .contains("\0userland\0", "demos/hello.c")
          .doesNotContain(ROOT.toRealPath() + "/userland", "/usr/");
    }
  }

  private static String onCoreObjects(String... tool) throws Exception {
    List<String> command = new ArrayList<>(List.of(tool));
    try (Stream<Path> files = Files.list(ROOT.resolve("userland/target/obj/runtime/core"))) {
      files.map(Path::toString).filter(name -> name.endsWith(".o")).forEach(command::add);
    }
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), ISO_8859_1);
    assertThat(process.waitFor()).as(output).isZero();
    return output;
  }
}
