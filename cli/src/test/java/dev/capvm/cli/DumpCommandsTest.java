package dev.capvm.cli;

import static dev.capvm.cli.Cli.capvm;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** When {@code run --dump} writes, and what {@code inspect} adds to the views. */
class DumpCommandsTest {
  private static final Path AUTOPSY = Cli.ROOT.resolve("userland/target/tests/autopsy");

  @TempDir Path folder;

  @Test
  void firstFaultIsDumpedWithTheProcessIntact() throws IOException {
    Path dump = folder.resolve("crash.dump");
    Cli run = capvm("run", AUTOPSY, "--dump", dump, "crash");
    assertThat(run.status()).isEqualTo(139);
    assertThat(run.err()).containsOnlyOnce("capvm: wrote");
    assertThat(capvm("inspect", dump).out()).contains("at a fault", "thread 3: write at 0x10");
  }

  @Test
  void vastReservationAddsNothingToADumpOrToTheWorkOfItsViews() throws IOException {
    Path dump = folder.resolve("vast.dump");
    Path core = folder.resolve("vast.core");
    assertThat(capvm("run", Cli.PROBE, "--dump", dump, "reserve").status()).isEqualTo(139);

    assertThat(capvm("inspect", dump, "maps", 2).out())
        .containsPattern("0x400000000000 +0x600000000000 .* reserved +0");
    assertThat(capvm("inspect", dump, "search", "reserve", 2).out()).contains("arguments");
    assertThat(capvm("inspect", dump, "core", 2, "-o", core).status()).isZero();
    assertThat(Files.size(core)).isLessThan(16 << 20);
  }

  @Test
  void deadlockIsDumped() {
    assertThat(capvm("inspect", dump("deadlock")).out()).contains("at a deadlock");
  }

  @Test
  void timeOutIsDumped() throws IOException {
    Path dump = folder.resolve("spin.dump");
    assertThat(capvm("run", AUTOPSY, "--timeout", "0.5", "--dump", dump, "spin").status())
        .isEqualTo(124);
    assertThat(capvm("inspect", dump, "summary", "--json").out())
        .startsWith("[")
        .contains("at a time-out");
  }

  @Test
  void badPathIsRefusedBeforeAnythingRuns() throws IOException {
    Path program = Files.copy(AUTOPSY, folder.resolve("program"));
    for (Path path : List.of(folder.resolve("no/such"), folder, program)) {
      Cli run = capvm("run", program, "--dump", path, "crash");
      assertThat(run.status()).isEqualTo(125);
      assertThat(run.err()).startsWith(path + ": ").doesNotContain("died");
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "mpas | did you mean \"maps\"",
        "maps 99 | no process has the pid",
        "core 2 | core PID -o FILE",
        "ps -o out | binary and libraries take -o"
      })
  void mistakeGetsAHintAndNoOutput(String words, String hint) {
    Cli result =
        capvm(
            Stream.concat(Stream.of("inspect", dump("crash")), Stream.of(words.split(" ")))
                .toArray());
    assertThat(result.status()).isEqualTo(125);
    assertThat(result.err()).contains(hint).hasLineCount(2);
    assertThat(result.out()).isEmpty();
  }

  @Test
  void damagedDumpIsRefusedByItsName() throws IOException {
    Path empty = Files.createFile(folder.resolve("empty"));
    Cli result = capvm("inspect", empty, "ps");
    assertThat(result.status()).isEqualTo(125);
    assertThat(result.err()).startsWith(empty + ": ").contains("the file is empty").hasLineCount(2);
    assertThat(result.out()).isEmpty();
  }

  @Test
  void coreAndBinaryAreWrittenForGdbButNeverOverTheDump() throws IOException {
    Path dump = dump("crash");
    Path core = folder.resolve("core");
    Path program = folder.resolve("program");
    assertThat(capvm("inspect", dump, "core", 2, "-o", core).status()).isZero();
    assertThat(capvm("inspect", dump, "binary", 2, "-o", program).status()).isZero();
    assertThat(program).hasSameBinaryContentAs(AUTOPSY);
    assertThat(Files.getLastModifiedTime(program))
        .as("GDB warns of a program that is newer than its core")
        .isLessThanOrEqualTo(Files.getLastModifiedTime(core));
    assertThat(capvm("inspect", dump, "core", 2, "-o", dump).err()).contains("is also an input");
  }

  private Path dump(String mode) {
    Path dump = folder.resolve("run.dump");
    assertThat(capvm("run", AUTOPSY, "--dump", dump, mode).err()).contains("capvm: wrote " + dump);
    return dump;
  }
}
