package dev.capvm.cli;

import static dev.capvm.cli.Cli.ROOT;
import static dev.capvm.cli.Cli.capvm;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.Gson;
import dev.capvm.cli.host.Streams;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The flags of {@code run} that ask for a trace. */
class TraceTest {
  static final Path GUEST = ROOT.resolve("userland/target/tests/trace-probe");
  static final Path SYSTEM = ROOT.resolve("images/system.toml");
  static final List<String> HOSTILE_NAMES =
      List.of("a;b#c\nend", "<b>&amp;\"'`$$x$$", "\033[2J\u202e%%{init}\ufffe", "wrap:@{x}->>p1");

  @TempDir Path folder;

  @Test
  void aQueuedCallNamesTheServerThatWillGetIt() throws IOException {
    for (int seed = 0; seed < 4; seed++) {
      String trace = trace("t.txt", ExploreTest.RACE, "--shuffle", "--seed", seed);
      assertThat(trace.lines().filter(line -> line.contains("  Bank.")))
          .isNotEmpty()
          .allMatch(line -> line.contains(" bank[2]  "));
    }
  }

  @Test
  void tracingLeavesTheRunAloneAndStandardOutputToGuests() {
    Cli plain = capvm("run", Cli.PROBE, "--shuffle", "--seed", 5, "--", "luck");
    Cli traced = capvm("run", Cli.PROBE, "--shuffle", "--seed", 5, "--trace", "-", "--", "luck");
    assertThat(traced.out()).isEqualTo(plain.out()).contains(" at ");
    assertThat(traced.err()).contains("Timer.now() = (nanoseconds = ");
  }

  @Test
  void aMistypedFilterIsPointedOut() {
    Cli byInterface = capvm("run", SYSTEM, "--trace", "-", "--trace-interface", "Stor.put");
    assertThat(byInterface.status()).isEqualTo(125);
    assertThat(byInterface.err()).contains("did you mean \"Store.put\"?");
    assertThat(capvm("run", SYSTEM, "--trace", "-", "--trace-process", "eve").err())
        .contains("the run had no process \"eve\"");
    assertThat(capvm("run", SYSTEM, "--trace-process", "bob").err()).contains("add --trace FILE");
  }

  @Test
  void aTraceNeverOverwritesItsTarget() throws IOException {
    Path program = Files.copy(GUEST, folder.resolve("program"));
    assertThat(capvm("run", program, "--trace", program).status()).isEqualTo(125);
    assertThat(program).hasSameBinaryContentAs(GUEST);
  }

  @ParameterizedTest
  @CsvSource({
    "memory, 60, 139, fault",
    "deadlock, 60, 123, ProcessControl.park",
    "spin, 1, 124, spawn"
  })
  void theFileIsWholeHoweverTheRunEnds(String mode, int seconds, int status, String event)
      throws IOException {
    Path file = folder.resolve("t.json");
    Cli run = capvm("run", Cli.PROBE, "--trace", file, "--timeout", seconds, "--", mode);
    assertThat(run.status()).isEqualTo(status);
    assertThat(eventNames(file)).contains(event);
  }

  @Test
  void theFileIsWholeAfterCtrlC() throws IOException {
    Path file = folder.resolve("t.json");
    Interrupts interrupts = new Interrupts();
    OutputStream pressesCtrlC =
        new ByteArrayOutputStream() {
          @Override
          public void flush() {
            new Thread(interrupts::deliver).start();
          }
        };
    Streams streams = new Streams(InputStream.nullInputStream(), pressesCtrlC, pressesCtrlC, false);
    int status =
        new Commands(streams, interrupts)
            .execute("run", Cli.PROBE.toString(), "--trace", file.toString(), "--", "spin");
    interrupts.commandFinished();
    assertThat(status).isEqualTo(130);
    assertThat(eventNames(file)).contains("Console.write");
  }

  private String trace(String name, Object... args) throws IOException {
    Path file = folder.resolve(name);
    Files.deleteIfExists(file);
    capvm(Stream.concat(Stream.of("run", "--trace", file), Stream.of(args)).toArray());
    return Files.readString(file, UTF_8);
  }

  record Named(String name) {}

  record Document(List<Named> traceEvents) {}

  /** Reading them fails unless the file is a whole document. */
  private static Stream<String> eventNames(Path file) throws IOException {
    return new Gson()
        .fromJson(Files.readString(file), Document.class).traceEvents.stream().map(Named::name);
  }

  @Test
  void filterFlagsNarrowTheTrace() throws IOException {
    assertThat(
            trace("t.txt", SYSTEM, "--trace-process", "bob,5", "--trace-interface", "Store.put")
                .lines())
        .hasSize(3)
        .allMatch(line -> line.contains("bob[4]") && line.contains("Store.put"));
  }
}
