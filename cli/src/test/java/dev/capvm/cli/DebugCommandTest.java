package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.host.Streams;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What {@code capvm debug} adds to the console: its flags, its files and its status. */
class DebugCommandTest {
  private static final Path GUEST = Cli.ROOT.resolve("userland/target/tests/debug-subject");
  private static final Path SYSTEM = Cli.ROOT.resolve("images/system.toml");

  @TempDir Path folder;

  @Test
  void aRefusedCommandIsPlacedAndDecidesTheStatus() {
    Cli session = debug("ps; contnue; continue", SYSTEM);
    assertThat(session.status()).isEqualTo(125);
    assertThat(session.err())
        .containsSubsequence("(capvm) contnue\n", "standard input:2: unknown command", "has ended");
    assertThat(session.out()).isEqualTo(Cli.capvm("run", SYSTEM).out());
  }

  @Test
  void anEchoedCommandCannotSteerTheTerminal() {
    assertThat(debug("break \033[2J", SYSTEM).err()).contains("[2J").doesNotContain("\033");
  }

  @Test
  void aRecordedShuffleCanBeDebugged() {
    Path recording = folder.resolve("run.rec");
    Cli run = Cli.capvm("run", GUEST, "--shuffle", "--seed", 3, "--record", recording, "threads");
    Cli session = debug("continue; goto start; continue", GUEST, "--replay", recording, "threads");

    assertThat(session.out())
        .isEqualTo(run.out())
        .isNotEqualTo(Cli.capvm("run", GUEST, "threads").out());
    assertThat(session.err()).doesNotContain("diverges");
    assertThat(debug("write counter x; continue", GUEST, "--replay", recording, "threads").err())
        .contains("diverges");
  }

  @Test
  void aDumpCanBeInspected() {
    Path dump = folder.resolve("now.dump");
    debug("break main in alice; continue; dump " + dump, SYSTEM);

    assertThat(Cli.capvm("inspect", dump, "ps").out()).containsPattern("alice +traced");
  }

  @Test
  void aScriptLeavesStandardInputToTheGuests() throws IOException {
    Path script =
        Files.writeString(folder.resolve("script"), "# a comment\n\ncontinue\nquit\nnonsense\n");
    Cli session = debug("hello;", GUEST, "--script", script, "echo");

    assertThat(session.status()).isZero();
    assertThat(session.out()).isEqualTo("got hello\nend\n");
  }

  /** Pipes commands, which semicolons separate, into {@code capvm debug}. */
  private static Cli debug(String commands, Object... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    InputStream in = new ByteArrayInputStream(commands.replace(';', '\n').getBytes(UTF_8));
    int status =
        Cli.capvm(
            new Streams(in, out, err, false),
            Stream.concat(Stream.of("debug"), Stream.of(args)).toArray());
    return new Cli(status, out.toString(UTF_8), err.toString(UTF_8));
  }

  @Test
  void aTimeOutEndsASessionThatWouldNotEndByItself() {
    Cli session = debug("continue; ps", GUEST, "--timeout", "0.2", "spin");

    assertThat(session.status()).isEqualTo(124);
    assertThat(session.err()).contains("timed out after 0.2 s").doesNotContain("(capvm) ps");
  }
}
