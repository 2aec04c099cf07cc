package dev.capvm.tests.userland;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import dev.capvm.tests.Cli;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Runs the cases of {@code userland/tests/runtime} on the kernel. */
class RuntimeTest {
  private Capvm cases;

  @BeforeEach
  void writeManifest(@TempDir Path folder) throws IOException {
    Files.copy(Cli.ROOT.resolve("userland/target/tests/runtime"), folder.resolve("runtime"));
    String manifest =
        """
        [[service]]
        name = "runtime"
        binary = "runtime"
        main = true
        env = { COLOR = "deep blue", SELF = "/bin/runtime" }
        [service.caps]
        console = "kernel:console"
        timer = "kernel:timer"
        spawner = "kernel:spawner"
        memory = "kernel:memory"
        manager = "kernel:manager"
        control = "kernel:control"
        """;
    cases = Capvm.of(Files.writeString(folder.resolve("system.toml"), manifest));
  }

  @Test
  void constructorsRunBeforeMainAndDestructorsAfter() {
    Result result = cases.args("startup").run();
    assertThat(result.status()).as("%s", result).isZero();
    assertThat(result.stdout()).isEqualTo("%5000s\n".formatted("destructor"));
  }

  @ParameterizedTest(name = "{1}")
  @CsvSource(
      textBlock =
          """
          lookup,          a look-up checks both name and interface
          strings,         the string functions follow the standard
          heap,            heap blocks are aligned and never overlap
          heap_exhaustion, the heap refuses what it cannot give and returns large blocks
          out_of_order,    completions find their calls in any order
          threads,         threads have their own ring and variables and share a lock
          spawning,        a child gets its grants and environment
          forking,         any thread can fork and the child can call
          replacing,       exec keeps the capabilities named
          plain_calls,     one-line stubs carry values that fit and refuse the rest
          refusals,        a malformed or unknown request never reaches a handler
          transfers,       neither side leaks a capability that it did not take
          deferral,        a deferred call is answered once
          failed_replies,  a reply that cannot be sent does not leave the caller waiting
          hostile_server,  a malformed reply is refused
          lifetimes,       a destructor runs once after the last capability and the last call
          promises,        calls on promises keep their order and leave nothing behind
          broken_promises, a failure reaches every call that depends on it
          deadlines,       every way of giving up ends the call and tells its server
          reentry,         a waiting thread is called back within limits that it can set
          timers,          the loop runs timers and callbacks until none is left
          interfaces,      a capability of the wrong interface is refused and only its maker unwraps it
          inheritance,     an object and its promise serve as their ancestors
          forwarding,      a proxy passes on capabilities and failures and cancellations
          """)
  void holds(String name, String rule) {
    Result result = cases.args(name).run();
    assertThat(result.status()).as("%s: %s", rule, result).isZero();
  }
}
