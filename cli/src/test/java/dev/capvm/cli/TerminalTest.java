package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.host.Streams;
import java.io.BufferedReader;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.Pipe;
import java.nio.file.Path;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** A run whose standard input is a terminal. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class TerminalTest {
  private static final Path IMAGE = Cli.ROOT.resolve("images/shell.toml");

  @Test
  void theShellAnswersWhileAJobSpins() throws Exception {
    Pipe keyboard = Pipe.open();
    Pipe screen = Pipe.open();
    Streams terminal =
        new Streams(
            Channels.newInputStream(keyboard.source()),
            Channels.newOutputStream(screen.sink()),
            OutputStream.nullOutputStream(),
            true);
    FutureTask<Integer> run = new FutureTask<>(() -> Cli.capvm(terminal, "run", IMAGE));
    new Thread(run).start();
    try (OutputStream keys = Channels.newOutputStream(keyboard.sink())) {
      BufferedReader lines = new BufferedReader(Channels.newReader(screen.source(), UTF_8));
      keys.write("spawn spin\n".getBytes(UTF_8));
      assertThat(lines.readLine()).startsWith("[1] spin is pid");
      keys.write("kill spin\n".getBytes(UTF_8));
      assertThat(lines.readLine()).isEqualTo("[1] spin was killed");
    }
    assertThat(run.get()).isZero();
  }
}
