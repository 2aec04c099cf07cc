package dev.capvm.api;

import static dev.capvm.cli.Cli.PROBE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;

import dev.capvm.cli.host.Streams;
import dev.capvm.cli.run.Session;
import dev.capvm.kernel.BootOptions;
import dev.capvm.kernel.Kernel;
import dev.capvm.manifest.Targets;
import java.io.InputStream;
import java.lang.reflect.Executable;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class CapvmTest {
  private final Capvm probe = Capvm.of(PROBE);

  @Test
  void inputAndOutputAreBinaryClean() {
    byte[] noise = new byte[300_000];
    new Random(1).nextBytes(noise);
    Result result = probe.args("cat").input(noise).run();
    assertThat(result.status()).isZero();
    assertThat(result.stdoutBytes()).isEqualTo(noise);
    assertThat(result.stderr()).isEmpty();
  }

  @Test
  void eventsTellTheStoryOfAFault() {
    Result result = probe.args("opcode").run();
    assertThat(result.events(Event.Spawn.class))
        .extracting(Event::process, Event.Spawn::parentPid, Event.Spawn::binary)
        .startsWith(tuple("init", 0, "/bin/init"))
        .contains(tuple("cli-probe", 1, "/bin/cli-probe"));
    assertThat(result.events(Event.Fault.class))
        .extracting(Event::process, Event.Fault::type)
        .containsExactly(tuple("cli-probe", "invalid-opcode"));
    assertThat(result.events(Event.Exit.class))
        .extracting(Event::process, Event.Exit::status)
        .containsSubsequence(tuple("cli-probe", 132), tuple("init", 132));
    assertThat(result.events()).extracting(Event::time).isSorted();
  }

  @Test
  void callsAreNamedByTheirSchemaUnlessLeftOut() {
    assertThat(probe.args("luck").run().events(Event.Call.class))
        .filteredOn(call -> call.process().equals("cli-probe"))
        .extracting(Event.Call::method)
        .containsSubsequence("Entropy.read", "Timer.now", "Console.write");
    assertThat(probe.args("luck").recordCalls(false).run().events(Event.Call.class)).isEmpty();
  }

  @Test
  void runsSideBySideAreEachTheSameRun() {
    Capvm run = probe.args("luck").seed(3);
    List<Result> results = Stream.of(run, run, run, run).parallel().map(Capvm::run).toList();
    assertThat(results.stream().map(Result::stdout).distinct()).hasSize(1);
    assertThat(results.stream().map(Result::events).distinct()).hasSize(1);
    assertThat(run.seed(4).run().stdout()).isNotEqualTo(results.get(0).stdout());
  }

  @Test
  void timeoutAndDeadlockAreResults() {
    assertThat(probe.args("spin").timeout(Duration.ofMillis(100)).run().status()).isEqualTo(124);
    assertThat(probe.args("deadlock").run().status()).isEqualTo(123);
  }

  @Test
  void aDeadlockReportGivesTheChainOfWhoWaitsForWhom() {
    Path guest = Path.of(System.getProperty("capvm.root"), "userland/target/tests/standoff");
    assertThat(Capvm.of(guest).run().stderr().lines())
        .startsWith(
            "deadlock: no thread can ever run again",
            "  standoff (pid 2) waits for standoff (pid 3): a child to end (ProcessHandle.wait)",
            "  standoff (pid 3) waits for standoff (pid 2): its call on endpoint 1 to be received"
                + " (Store.put)")
        .endsWith("  cycle: standoff (pid 2) -> standoff (pid 3) -> standoff (pid 2)");
  }

  @Test
  void refusedTargetAndEndlessOutputThrow() {
    assertThatThrownBy(Capvm.of(Path.of("missing.toml"))::run)
        .isInstanceOf(CapvmException.class)
        .hasMessageStartingWith("missing.toml: no such file");
    assertThatThrownBy(probe.args("yes").recordCalls(false)::run)
        .isInstanceOf(CapvmException.class)
        .hasMessageContaining("at most 64 MiB");
  }

  /** No guest can make the kernel leak, so a kernel that has yet to run stands in for one. */
  @Test
  void kernelThatStillHoldsMemoryThrows() throws Exception {
    Streams streams =
        new Streams(InputStream.nullInputStream(), new Capture(), new Capture(), false);
    try (Session session = new Session(streams);
        Kernel kernel =
            Kernel.boot(
                Targets.load(PROBE, List.of("args"), session::say),
                new BootOptions(0, session.console(), List.of()))) {
      assertThatThrownBy(() -> Capvm.requireNoLeaks(kernel))
          .isInstanceOf(CapvmException.class)
          .hasMessageMatching("the kernel leaked at halt: .*\\d+ frames.*");
      kernel.run();
      Capvm.requireNoLeaks(kernel);
    }
  }

  @Test
  void noInternalTypeIsExposed() {
    Stream<Class<?>> types =
        Stream.concat(
            Stream.of(Capvm.class, Result.class, Event.class, CapvmException.class),
            Stream.of(Event.class.getClasses()));
    assertThat(
            types
                .flatMap(type -> Stream.<Executable[]>of(type.getMethods(), type.getConstructors()))
                .flatMap(Stream::of)
                .map(Executable::toGenericString))
        .noneMatch(signature -> signature.matches(".*(dev\\.capvm\\.(?!api)|org\\.).*"));
  }
}
