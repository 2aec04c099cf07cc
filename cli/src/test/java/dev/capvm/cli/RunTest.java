package dev.capvm.cli;

import static dev.capvm.cli.Cli.PROBE;
import static dev.capvm.cli.Cli.capvm;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.host.Streams;
import java.io.BufferedOutputStream;
import java.io.ByteArrayOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.Pipe;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RunTest {
  private static final String SERVICE =
      """
      [[service]]
      name = "probe"
      binary = "ok.elf"
      caps = { console = "kernel:console", timer = "kernel:timer", entropy = "kernel:entropy" }
      """;

  @TempDir Path folder;
  private final ByteArrayOutputStream output = new ByteArrayOutputStream();

  @ParameterizedTest
  @CsvSource({
    "args, 0",
    "exit, 42",
    "opcode, 132",
    "breakpoint, 133",
    "divide, 136",
    "memory, 139",
    "syscall, 159",
    "deadlock, 123"
  })
  void statusTellsHowTheProgramEnded(String mode, int status) {
    assertThat(capvm("run", PROBE, mode).status()).isEqualTo(status);
  }

  @ParameterizedTest
  @CsvSource({"memory, died", "deadlock, deadlock"})
  void reportGoesToStandardErrorAlone(String mode, String word) {
    Cli run = capvm("run", PROBE, mode);
    assertThat(run.out()).isEmpty();
    assertThat(run.err()).contains("cli-probe", word);
  }

  @Test
  void aDeadlockNamesMethodsByTheSchemasOfTheImage() throws IOException {
    String services =
        """
        [[service]]
        name = 'probe'
        binary = 'ok.elf'
        args = ['deadlock']
        caps.requests = { endpoint = 'Store' }
        caps.console = 'kernel:console'
        caps.control = 'kernel:control'
        exports = ['requests']

        [[service]]
        name = 'alice'
        binary = 'builtin:alice'
        caps = { store = 'probe.requests' }
        """;
    assertThat(capvm("run", Cli.manifest(folder, services)).err())
        .contains("to be received (Store.put)");
  }

  @ParameterizedTest
  @CsvSource({
    "memory, fault, 0",
    "memory, fault memory, 0",
    "opcode, fault, 0",
    "opcode, fault memory, 1",
    "args, fault, 1",
    "exit, exit 298, 0",
    "exit, exit 0, 1",
    "exit, any, 0"
  })
  void systemSucceedsOnlyIfItsServicesEndAsExpected(String mode, String expect, int status)
      throws IOException {
    Path manifest =
        Cli.manifest(folder, SERVICE + "args = ['" + mode + "']\nexpect = '" + expect + "'");
    assertThat(capvm("run", manifest).status()).isEqualTo(status);
  }

  @Test
  void loneProgramGetsItsArgumentsAsTyped() {
    assertThat(capvm("run", PROBE, "--", "args", "--seed", "@" + PROBE, "", "é --", "--"))
        .isEqualTo(
            new Cli(0, "[cli-probe]\n[args]\n[--seed]\n[@" + PROBE + "]\n[]\n[é --]\n[--]\n", ""));
  }

  @Test
  void loneProgramHoldsNothingOfInits() {
    assertThat(capvm("run", PROBE, "caps").out().lines())
        .contains(
            "console", "memory", "timer", "entropy", "control", "frames", "manager", "spawner")
        .doesNotContain("boot-package", "security-policy");
  }

  @Test
  void loneProgramMayHaveAnyFileName() throws IOException {
    for (String name : new String[] {"init", "system.toml", "é".repeat(100)}) {
      Path program = Files.copy(PROBE, folder.resolve(name));
      assertThat(capvm("run", program, "exit").status()).as(name).isEqualTo(42);
    }
  }

  @Test
  void argumentsFollowThoseOfTheMainServiceInManifestAndImage() throws IOException {
    Path manifest = Cli.manifest(folder, SERVICE + "args = ['args']\nmain = true");
    capvm("build", manifest, "-o", folder.resolve("image.toml"));
    for (Path target : new Path[] {manifest, folder.resolve("image.toml")}) {
      assertThat(capvm("run", target, "--", "-x").out()).isEqualTo("[probe]\n[args]\n[-x]\n");
    }
  }

  @Test
  void argumentsThatCannotBeDeliveredAreRefused() throws IOException {
    assertThat(capvm("run", Cli.manifest(folder, SERVICE), "x").err())
        .contains("has no main service");
    assertThat(capvm("run", PROBE, "x".repeat(256 << 10)).err()).contains("take more than 256 KiB");
  }

  @Test
  void sameImageAndSeedGiveTheSameBytes() throws IOException {
    Path manifest = Cli.manifest(folder, SERVICE + "args = ['luck']");
    capvm("build", manifest);
    Cli first = capvm("run", folder.resolve("system.img"), "--seed", 7);

    assertThat(first.out()).contains(" at ");
    assertThat(capvm("run", folder.resolve("system.img"), "--seed", 7)).isEqualTo(first);
    assertThat(capvm("run", manifest, "--seed", 7)).isEqualTo(first);
    assertThat(capvm("run", manifest, "--seed", 8).out()).isNotEqualTo(first.out());
  }

  @Test
  void damagedTargetIsRefused() throws IOException {
    capvm("build", Cli.manifest(folder, SERVICE));
    for (Path whole : new Path[] {folder.resolve("system.img"), PROBE}) {
      Path cut = Files.write(folder.resolve("cut"), Arrays.copyOf(Files.readAllBytes(whole), 100));
      Cli run = capvm("run", cut);
      assertThat(run.status()).isEqualTo(125);
      assertThat(run.err()).startsWith(cut + ": ");
    }
  }

  @Test
  void outputAndErrorKeepTheirOrder() {
    Streams both =
        new Streams(InputStream.nullInputStream(), new BufferedOutputStream(output), output, false);
    assertThat(capvm(both, "run", PROBE, "interleave")).isZero();
    assertThat(output.toString(UTF_8))
        .isEqualTo(IntStream.range(0, 1000).mapToObj(i -> i + "\n").collect(joining()));
  }

  @Test
  void timeoutEndsASpinningGuest() {
    Cli run = capvm("run", PROBE, "--timeout", "0.2", "spin");
    assertThat(run.status()).isEqualTo(124);
    assertThat(run.err()).contains("timed out after 0.2 s");
  }

  @ParameterizedTest
  @CsvSource({"cat, false", "cat, true", "yes, false"})
  void timeoutEndsARunThatIsStuckOnTheHost(String mode, boolean interactive) throws IOException {
    Pipe silent = Pipe.open();
    Pipe unread = Pipe.open();
    try (InputStream in = Channels.newInputStream(silent.source());
        OutputStream out = Channels.newOutputStream(unread.sink())) {
      Streams streams = new Streams(in, out, output, interactive);
      assertThat(capvm(streams, "run", PROBE, "--timeout", "0.5", mode)).isEqualTo(124);
    } finally {
      silent.sink().close();
      unread.source().close();
    }
  }

  @Test
  void guestsRunOnWhileATerminalIsSilent() throws Exception {
    Pipe keyboard = Pipe.open();
    OutputStream typeOnceThereIsOutput =
        new OutputStream() {
          @Override
          public void write(int b) throws IOException {
            output.write(b);
            keyboard.sink().write(UTF_8.encode("\n"));
          }
        };
    try (InputStream in = Channels.newInputStream(keyboard.source())) {
      assertThat(
              capvm(new Streams(in, typeOnceThereIsOutput, output, true), "run", PROBE, "prompt"))
          .isZero();
    } finally {
      keyboard.sink().close();
    }
    assertThat(output.toString(UTF_8)).isEqualTo("still running\ngot a line\n");
  }

  @Test
  void fullDiskIsAnErrorAndNotAClosedPipe() throws IOException {
    try (OutputStream full = new FileOutputStream("/dev/full")) {
      assertThat(
              capvm(new Streams(InputStream.nullInputStream(), full, output, false), "run", PROBE))
          .isEqualTo(125);
    }
    assertThat(output.toString(UTF_8)).contains("cannot write the output");
  }
}
