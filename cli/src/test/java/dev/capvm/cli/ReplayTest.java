package dev.capvm.cli;

import static dev.capvm.cli.Cli.PROBE;
import static dev.capvm.cli.Cli.capvm;
import static dev.capvm.cli.TraceTest.GUEST;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.api.Capvm;
import dev.capvm.cli.host.Streams;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Recording and replaying through the flags of {@code run}, with real streams. */
class ReplayTest {
  @TempDir Path folder;
  private Path file;

  @BeforeEach
  void nameTheRecording() {
    file = folder.resolve("run.rec");
  }

  @ParameterizedTest
  @ValueSource(strings = {"--seed=0", "--shuffle"})
  void typedInputComesBackAtTheSameInstant(String flag) {
    Path recorded = folder.resolve("recorded.txt");
    Path replayed = folder.resolve("replayed.txt");
    InputStream typist =
        new ByteArrayInputStream("one\ntwo\nsix\n".getBytes(UTF_8)) {
          @Override
          public synchronized int read(byte[] to, int offset, int length) {
            LockSupport.parkNanos(20_000_000);
            return super.read(to, offset, Math.min(length, 4));
          }
        };
    Cli first =
        run(typist, true, "run", GUEST, flag, "--record", file, "--trace", recorded, "time-input");
    assertThat(first.out()).matches("\\d+: one\n\\d+: two\n\\d+: six\n\\d+: ");
    assertThat(capvm("run", GUEST, "--replay", file, "--trace", replayed, "time-input"))
        .isEqualTo(first);
    assertThat(replayed).hasSameTextualContentAs(recorded);
  }

  @ParameterizedTest
  @CsvSource({"--timeout=0.3, spin", "--max-time=0.001, yes", "--timeout=0.3, yes"})
  void aRunThatWasCutShortReplaysUpToTheCut(String limit, String mode) {
    Cli first = capvm("run", PROBE, limit, "--record", file, mode);
    Cli again = capvm("run", PROBE, "--replay", file, mode);
    assertThat(again.status()).isEqualTo(first.status()).isEqualTo(124);
    assertThat(again.out().length()).isEqualTo(first.out().length());
  }

  @Test
  void aRecordingNeedsNoOtherFile() throws IOException {
    Path program = Files.copy(PROBE, folder.resolve("program"));
    InputStream input = new ByteArrayInputStream("one\n".getBytes(UTF_8));
    Cli first = run(input, false, "run", program, "--seed=5", "--record", file, "cat");
    Files.delete(program);

    assertThat(first.out()).isEqualTo("one\n");
    assertThat(capvm("run", file)).isEqualTo(first);
    assertThat(Capvm.of(file).run().stdout()).isEqualTo("one\n");
    Cli session = run(new ByteArrayInputStream("continue\n".getBytes(UTF_8)), false, "debug", file);
    assertThat(session.out()).isEqualTo("one\n");
    assertThat(session.err()).startsWith("program (pid ");
  }

  @Test
  void aRecordingTakesNothingThatWouldChangeItsRun() {
    capvm("run", PROBE, "--record", file, "luck");
    assertRefused(capvm("run", file, "--shuffle"), "drop --seed");
    assertRefused(capvm("run", file, "exit"), "drop ARGS");
    assertThatThrownBy(() -> Capvm.of(file).seed(1).run()).hasMessageContaining("drop seed()");
  }

  @Test
  void aDivergenceEndsTheOutputAndIsARefusal() throws IOException {
    InputStream input = new ByteArrayInputStream("one\ntwo\nsix\n".getBytes(UTF_8));
    run(input, false, "run", PROBE, "--record", file, "cat");
    Files.writeString(
        file, Files.readString(file).replace("\"dHdvCg==\"", "\"VFdPCg==\"")); // two, TWO
    Cli replay = capvm("run", PROBE, "--replay", file, "cat");
    assertRefused(replay, "the contents of a call are different");
    assertThat(replay.out()).isEqualTo("one\n");
  }

  @Test
  void anotherImageIsRefused() {
    capvm("run", PROBE, "--record", file, "luck");
    assertRefused(capvm("run", PROBE, "--replay", file, "exit"), "recorded from another image");
    assertRefused(capvm("run", PROBE, "--replay", file, "--seed=1", "luck"), "drop --seed");
  }

  @Test
  void tooMuchInputEndsTheRunAndLeavesNoRecording() {
    InputStream endless =
        new InputStream() {
          @Override
          public int read() {
            return 'y';
          }
        };
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    Streams streams = new Streams(endless, OutputStream.nullOutputStream(), err, false);
    assertThat(capvm(streams, "run", PROBE, "--record", file, "cat")).isEqualTo(125);
    assertThat(err.toString(UTF_8)).contains("at most 64 MiB of input");
    assertThat(folder).isEmptyDirectory();
  }

  private void assertRefused(Cli replay, String complaint) {
    assertThat(replay.err()).startsWith(file + ": ").contains(complaint);
    assertThat(replay.status()).isEqualTo(125);
  }

  private static Cli run(InputStream in, boolean interactive, Object... args) {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    int status = capvm(new Streams(in, out, err, interactive), args);
    return new Cli(status, out.toString(UTF_8), err.toString(UTF_8));
  }
}
