package dev.capvm.tests.userland;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Two servers hold capabilities to each other, and a client has them relay a call to and fro. */
class DeadlockTest {
  private static final String MANIFEST =
      """
      system.schemas = ['peer.capnp']
      [[service]]
      name = 'a'
      binary = 'peer'
      args = ['serve']
      exports = ['requests']
      caps.requests = { endpoint = 'Peer' }
      %1$s
      [[service]]
      name = 'b'
      binary = 'peer'
      args = ['serve']
      exports = ['requests']
      caps = { requests = { endpoint = 'Peer' }, other = 'a.requests' }
      %1$s
      [[service]]
      name = 'client'
      binary = 'peer'
      args = ['%2$s']
      caps = { other = 'b.requests', manager = 'kernel:manager' }
      """;

  @TempDir private static Path folder;

  @BeforeAll
  static void build() throws Exception {
    Projects.build("deadlocks", folder);
  }

  @Test
  void idleServersAreNoCycleAndCouldBeDaemons() throws IOException {
    Cli run = run("", 1);
    assertThat(run.status()).isEqualTo(123);
    assertThat(run.err())
        .contains("a (pid 2) is idle", "b (pid 3) is idle", "no cycle of calls", "daemon = true")
        .doesNotContain("cycle:");
    assertThat(run("daemon = true", 1)).isEqualTo(new Cli(0, "", ""));
  }

  /** Init keeps the endpoints of servers that it may restart, and waits for the client. */
  @Test
  void theCycleHasOnlyThoseWhoHoldEachOtherUp() throws IOException {
    assertThat(run("restart = 'on-failure'", 2).err())
        .endsWith("cycle: a (pid 2) -> b (pid 3) -> a (pid 2)\n")
        .doesNotContain("daemon");
  }

  @Test
  void aCallThatIsNeverAnsweredIsNoCycleAndNoCaseForADaemon() throws IOException {
    assertThat(run("", 99).err())
        .contains("client (pid 4) waits for b (pid 3): an answer", "no cycle of calls")
        .doesNotContain("daemon");
  }

  @Test
  void aCallOnAPromiseIsShownBesideTheCallThatWasToKeepIt() throws IOException {
    assertThat(run("", 97).err())
        .containsPattern("client \\(pid 4\\) waits for b \\(pid 3\\): an answer.*Peer.find")
        .containsPattern("client \\(pid 4\\) waits for the promise of call \\d+ \\(Peer.relay")
        .doesNotContain("daemon");
  }

  @Test
  void aWaitForASignalIsNoIdleness() throws IOException {
    assertThat(run("", 96).err())
        .containsPattern("client \\(pid 4\\) waits for .*a signal on .*Notification.wait")
        .doesNotContain("daemon");
  }

  @Test
  void aTimeOutSaysWhoRunsAndWhoWaitsForWhom() throws IOException {
    Cli run = run("", 98);
    assertThat(run.status()).isEqualTo(124);
    assertThat(run.err())
        .contains(
            "b (pid 3) is running", "client (pid 4) waits for b (pid 3)", "a (pid 2) is idle");
  }

  private static Cli run(String serverKey, int hops) throws IOException {
    Path file =
        Files.writeString(folder.resolve("system.toml"), MANIFEST.formatted(serverKey, hops));
    return Cli.capvm("run", file, "--max-time", "0.02");
  }
}
