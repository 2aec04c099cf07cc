package dev.capvm.tests.libc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The cases are in userland/libc/tests/socket_stubs.c and sockets.c. */
class NetworkTest {
  private static final String WITH_A_SMALL_NETWORK =
      """
      main = true

      [service.caps]
      console = "kernel:console"
      control = "kernel:control"
      memory = "kernel:memory"
      network = "net.requests"

      [[service]]
      name = "net"
      binary = "builtin:net"
      args = ["40"]
      exports = ["requests"]
      quota = { memory = "8MiB" }

      [service.caps]
      memory = "kernel:memory"
      manager = "kernel:manager"
      requests = { endpoint = "Network" }
      """;

  @Test
  void twoServicesTalkOnlyIfBothHoldTheSameNetwork() {
    assertThat(Capvm.of(Host.ROOT.resolve("images/network.toml")).run().stdout().lines())
        .containsExactlyInAnyOrder(
            "Alice hears \"Hello, Alice!\"",
            "Bob: Connection refused",
            "Carol: Operation not permitted");
  }

  @ParameterizedTest(name = "{0}")
  @ValueSource(
      strings = {
        "a_socket_is_a_file",
        "a_socket_closes_with_a_watch_pending",
        "passed_files_are_bounded_and_close_with_their_message",
        "a_full_network_refuses_and_recovers",
        "random_requests_are_survived"
      })
  void theServiceKeepsItsRulesWhateverAClientDoes(String name, @TempDir Path folder)
      throws IOException {
    Systems.assertPasses(Systems.write(folder, "socket_stubs", WITH_A_SMALL_NETWORK), name);
  }

  @ParameterizedTest(name = "{0}")
  @ValueSource(
      strings = {
        "one_listener_serves_both_families",
        "a_datagram_says_where_it_was_sent",
        "the_only_interface_is_loopback",
        "a_caller_waits_for_room_in_the_backlog"
      })
  void theNetworkIsThatOfAHostWithOnlyLoopback(String name, @TempDir Path folder)
      throws IOException {
    Systems.assertPasses(Systems.write(folder, "sockets", WITH_A_SMALL_NETWORK), name);
  }

  @Test
  void eachRefusalLeavesANoteWithItsReason(@TempDir Path folder) throws IOException {
    Path system = Systems.write(folder, "sockets", WITH_A_SMALL_NETWORK);
    Path trace = folder.resolve("trace.txt");

    Cli run = Cli.capvm("run", system, "--trace", trace, "--", "what_is_not_there_is_refused");

    assertThat(run.out()).as(run.err()).isEqualTo("passed\n");
    assertThat(Files.readString(trace))
        .contains(
            "sendmsg: EINVAL, a message passes at most 16 descriptors",
            "sendmsg: EINVAL, such a descriptor cannot leave its process",
            "write: EMSGSIZE, a datagram holds 64 KiB",
            "sendto: EOPNOTSUPP, a datagram cannot be sent in parts",
            "setsockopt: ENOPROTOOPT, the option is unknown",
            "socket: EAFNOSUPPORT, the network has no such family");
  }
}
