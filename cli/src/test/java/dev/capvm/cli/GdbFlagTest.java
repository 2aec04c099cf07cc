package dev.capvm.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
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

  /** GDB's commands must reach a breakpoint. */
  private static Cli underGdb(String commands, Object... args) throws Exception {
    GdbSession session = GdbSession.of(commands, args);
    assertThat(session.said()).contains("Breakpoint 1, ");
    return session.run();
  }
}
