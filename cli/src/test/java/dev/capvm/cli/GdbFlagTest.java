package dev.capvm.cli;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.cli.host.Streams;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** What {@code run --gdb} adds to the stub: the port, the command to attach, and other flags. */
@Timeout(120)
class GdbFlagTest {
  private static final Path GUEST = Cli.ROOT.resolve("userland/target/tests/debug-subject");
  private static final Path SYSTEM = Cli.ROOT.resolve("images/system.toml");

  @TempDir Path folder;

  @Test
  void goingBackLeavesTheOutputAndTheTraceOfAFreeRun() throws Exception {
    Path trace = folder.resolve("trace.txt");
    Path free = folder.resolve("free.txt");
    Cli run =
        underGdb(
            "break store.c:put; continue; continue; reverse-continue; delete; continue",
            SYSTEM,
            "--trace",
            trace);
    assertThat(run.status()).isZero();
    assertThat(run.out()).isEqualTo(Cli.capvm("run", SYSTEM, "--trace", free).out());
    assertThat(trace).hasSameTextualContentAs(free);
  }

  @Test
  void aFaultIsDumpedAndDecidesTheStatus() throws Exception {
    Path dump = folder.resolve("crash.dump");
    Cli run =
        underGdb(
            "break crash; continue; continue; reverse-stepi; continue; continue",
            GUEST,
            "--dump",
            dump,
            "crash");
    assertThat(run.status()).isEqualTo(139);
    assertThat(Cli.capvm("inspect", dump, "summary").out()).contains("at a fault");
  }

  @Test
  void aBrokenRuleDecidesTheStatusEvenIfGdbGoesOn() throws Exception {
    String text = Files.readString(Cli.ROOT.resolve("images/confused-deputy.toml"));
    Path system = Cli.manifest(folder, text.replace("letter", "bills"));
    Cli run = underGdb("break translate; continue; continue; detach", system);

    assertThat(run.status()).isEqualTo(122);
    assertThat(run.err()).contains("broken rule: Cabinet.write");
  }

  @Test
  void aTimeOutEndsTheWaitForGdb() {
    assertThat(Cli.capvm("run", GUEST, "--gdb", 0, "--timeout", "0.2").status()).isEqualTo(124);
  }

  @Test
  void aBusyOrImpossiblePortIsRefused() throws IOException {
    try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      Cli busy = Cli.capvm("run", GUEST, "--gdb", taken.getLocalPort());

      assertThat(busy.status()).isEqualTo(125);
      assertThat(busy.err()).contains("cannot listen on port " + taken.getLocalPort(), "0 for any");
    }
    assertThat(Cli.capvm("run", GUEST, "--gdb", 70_000).err()).contains("is not a port");
  }

  /** Attaches with the very command that capvm prints. GDB's commands must reach a breakpoint. */
  private static Cli underGdb(String commands, Object... args) throws Exception {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    ByteArrayOutputStream err = new ByteArrayOutputStream();
    Streams streams = new Streams(InputStream.nullInputStream(), out, err, false);
    Object[] line =
        Stream.concat(Stream.of("run", "--gdb", 0, "--timeout", 100), Stream.of(args)).toArray();
    CompletableFuture<Integer> status =
        CompletableFuture.supplyAsync(
            () -> Cli.capvm(streams, line), task -> new Thread(task).start());
    Matcher printed = Pattern.compile("(gdb .*127\\.0\\.0\\.1:\\d+')\n").matcher("");
    while (!printed.reset(err.toString(UTF_8)).find()) {
      assertThat(status).as(err.toString(UTF_8)).isNotDone();
      Thread.sleep(5);
    }
    String attach =
        printed.group(1) + " -nx -batch -ex '" + commands.replace("; ", "' -ex '") + "'";
    Process gdb = new ProcessBuilder("sh", "-c", attach).redirectErrorStream(true).start();
    assertThat(new String(gdb.getInputStream().readAllBytes(), UTF_8)).contains("Breakpoint 1, ");
    return new Cli(status.join(), out.toString(UTF_8), err.toString(UTF_8));
  }
}
