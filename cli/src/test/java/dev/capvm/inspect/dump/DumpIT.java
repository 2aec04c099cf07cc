package dev.capvm.inspect.dump;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.Cli;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What only a JVM of its own can show. */
class DumpIT {
  @TempDir Path folder;

  private String capvm(String javaOptions, int status, Object... args) throws Exception {
    List<String> command =
        Stream.concat(Stream.of(Cli.ROOT.resolve("bin/capvm")), Stream.of(args))
            .map(String::valueOf)
            .toList();
    ProcessBuilder builder =
        new ProcessBuilder(command).directory(folder.toFile()).redirectErrorStream(true);
    builder.environment().put("CAPVM_JAVA_OPTS", javaOptions);
    Process process = builder.start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as(output).isEqualTo(status);
    return output;
  }

  @Test
  void dumpMayBeMuchLargerThanTheHeap() throws Exception {
    String small = "-Xmx40m -Xmn8m";
    capvm(small, 132, "run", Dumps.AUTOPSY, "--dump", "big", "--", "touch", 200);
    assertThat(Files.size(folder.resolve("big"))).isGreaterThan(200L << 20);
    // The last page starts with its number, 200 * 256.
    assertThat(capvm(small, 0, "inspect", "big", "search", "hex:00c80000000000000000", 2))
        .contains("0x1c7ff000");
  }

  @Test
  void onlyJsonLoadsGson() throws Exception {
    String log = "-Xlog:class+load";
    assertThat(capvm(log, 0, "run", Dumps.LIFECYCLE, "--dump", "small"))
        .doesNotContain("com.google.gson");
    assertThat(capvm(log, 0, "inspect", "small", "ps", "--json")).contains("com.google.gson");
  }
}
