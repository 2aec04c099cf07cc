package dev.capvm.tests.dist;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.tests.Cli;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What only a JVM of its own can show. */
class DumpProcessTest {
  @TempDir Path folder;

  private String capvm(String javaOptions, int status, Object... args) throws Exception {

    ProcessBuilder builder = Cli.command(args).directory(folder.toFile()).redirectErrorStream(true);
    builder.environment().put("CAPVM_JAVA_OPTS", javaOptions);
    Process process = builder.start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(output).isEqualTo(status);
    return output;
  }

  @Test
  void dumpMayBeMuchLargerThanTheHeap() throws Exception {
    String small = "-Xmx40m -Xmn8m";
    capvm(
        small,
        132,
        "run",
        Cli.ROOT.resolve("userland/target/tests/autopsy"),
        "--dump",
        "big",
        "--",
        "touch",
        200);
    assertThat(Files.size(folder.resolve("big"))).isGreaterThan(200L << 20);
    // The last page starts with its number, 200 * 256.
    assertThat(capvm(small, 0, "inspect", "big", "search", "hex:00c80000000000000000", 2))
        .contains("0x1c7ff000");
  }

  @Test
  void onlyJsonLoadsGson() throws Exception {
    String log = "-Xlog:class+load";
    assertThat(capvm(log, 0, "run", Cli.ROOT.resolve("images/lifecycle.toml"), "--dump", "small"))
        .doesNotContain("com.google.gson");
    assertThat(capvm(log, 0, "inspect", "small", "ps", "--json")).contains("com.google.gson");
  }
}
