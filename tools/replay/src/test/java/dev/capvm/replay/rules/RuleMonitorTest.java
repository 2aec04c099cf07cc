package dev.capvm.replay.rules;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.common.ExitCodes;
import dev.capvm.kernel.Checkpoint;
import dev.capvm.kernel.Kernel;
import dev.capvm.kernel.service.ConsoleDevice;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.Run;
import dev.capvm.schema.abi.Console;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RuleMonitorTest {
  private static final Path COURIER = Run.ROOT.resolve("userland/target/tests/courier");
  private static final String SERVES = "requests = { endpoint = 'Courier' }";
  private static final String TIMER = "prize = 'kernel:timer'";

  @TempDir Path folder;

  @Test
  void capabilityThatIsPassedOnIsTracedThroughEveryHolder() throws Exception {
    Run run =
        run(
            service("eve", "serve", SERVES),
            service("bob", "serve", SERVES, "next = 'eve.requests'"),
            service("ann", "move", TIMER, "next = 'bob.requests'"),
            rule("eve", "never_holds = 'kernel:timer'"));

    assertThat(run.status()).isEqualTo(ExitCodes.RULE_BROKEN);
    assertThat(withoutTimes(run.limit()))
        .isEqualTo(
            """
            capvm: broken rule: eve never holds kernel:timer
              kernel grants kernel:timer to init (pid 1) as "timer"
              init (pid 1) grants it to ann (pid 4) as "prize"
              ann (pid 4) moves it to bob (pid 3), in Courier.give(cap = <capability 0>)
              bob (pid 3) sends it to eve (pid 2), in Courier.give(cap = <capability 0>)""");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "never_holds = 'Doc'       | 122 | in its answer to Library.open",
        "never_calls = 'Doc.write' | 122 | Doc.write(",
        "never_holds = 'Timer'     | 0   | ''"
      })
  void rulesSeeAServersObjectsThroughPromises(String rule, int status, String said)
      throws Exception {
    Run run =
        run(
            """
            [[service]]
            name = 'documents'
            binary = 'builtin:documents'
            exports = ['requests']
            caps.requests = { endpoint = 'Library' }
            caps.memory = 'kernel:memory'
            caps.console = 'kernel:console'
            [[service]]
            name = 'eve'
            binary = 'builtin:pipelining'
            caps = { console = 'kernel:console', library = 'documents.requests' }
            """,
            rule("eve", rule));

    assertThat(run.status()).isEqualTo(status);
    assertThat(String.valueOf(run.limit())).contains(said);
  }

  @Test
  void orphanStillBelongsToItsService() throws Exception {
    Run run =
        run(
            service("ann", "serve", SERVES, "prize = 'kernel:entropy'"),
            service(
                "eve",
                "orphan fetch",
                "next = 'ann.requests'",
                "spawner = 'kernel:spawner'",
                "timer = 'kernel:timer'"),
            rule("eve", "never_holds = 'kernel:entropy'"));

    assertThat(run.limit()).endsWith("sends it to eve (pid 4), in its answer to Courier.fetch()");
  }

  @ParameterizedTest
  @CsvSource({"9, 122", "8, 0"})
  void ruleWithABadgeIsAboutThatFacetAlone(int badge, int status) throws Exception {
    Run run =
        run(
            service("eve", "serve", SERVES),
            service("ann", "mint copy", SERVES, "next = 'eve.requests'"),
            rule("eve", "never_holds = 'ann.requests'", "badge = " + badge));

    assertThat(run.status()).isEqualTo(status);
  }

  @Test
  void ruleAboutAnInterfaceLeavesOutTheServicesOwnObjects() throws Exception {
    String eve = service("eve", "mint serve", SERVES);
    String rule = rule("eve", "never_holds = 'Courier'");
    String next = "next = 'eve.requests'";

    assertThat(run(service("eve", "mint", SERVES), rule).status()).isZero();
    assertThat(run(eve, service("ann", "mint copy", SERVES, next), rule).limit())
        .contains("eve never holds any Courier", "ann (pid 3) sends it to eve");
  }

  @Test
  void callIsMadeOnBehalfOfEveryCallerThatWaitsForIt() throws Exception {
    Run run =
        run(
            relays("relay yes"),
            rule("eve", "never_calls = 'Courier.relay'", "on = 'ann.requests'"));

    assertThat(withoutTimes(run.limit()))
        .isEqualTo(
            """
            capvm: broken rule: Courier.relay is never called on ann.requests on behalf of eve
              eve (pid 5) calls Courier.relay(word = "yes", count = 0) on cat.requests
              to serve that, cat (pid 4) calls Courier.relay(word = "yes", count = 1) on bob.requests
              to serve that, bob (pid 3) calls Courier.relay(word = "yes", count = 2) on ann.requests with badge 7""");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "relay no | badge = 7 | 0",
        "relay no | even_if_refused = true | 122",
        "relay yes | badge = 6 | 0",
        "relay yes | with = { word = 'yes', count = 2 } | 122",
        "relay yes | with = { word = 'yes', count = 1 } | 0",
        "relay yes | with = { word = 'ye' } | 0"
      })
  void callCountsOnlyIfItFitsTheWholeRule(String acts, String detail, int status) throws Exception {
    String rule = rule("eve", "never_calls = 'Courier.relay'", "on = 'ann.requests'", detail);

    assertThat(run(relays(acts), rule).status()).isEqualTo(status);
  }

  @Test
  void deputysCallsForOthersAreNotOnTheServicesBehalf() throws Exception {
    Run run =
        run(
            relays("relay mine relay mine"),
            service("dan", "relay yes relay yes relay yes", "next = 'cat.requests'"),
            rule("eve", "never_calls = 'Courier.relay'", "with = { word = 'yes' }"));

    assertThat(run.status()).isZero();
  }

  @ParameterizedTest
  @CsvSource({"yes, 122", "later, 0"})
  void deputyActsForACallerThatHasLeftUntilItTriesToAnswer(String word, int status)
      throws Exception {
    Run run =
        run(
            service("ann", "serve", SERVES),
            service(
                "bob",
                "serve relay later",
                SERVES,
                "next = 'ann.requests'",
                "nap = 'kernel:timer'"),
            service("eve", "relay-and-leave", "next = 'bob.requests'", "timer = 'kernel:timer'"),
            rule("eve", "never_calls = 'Courier.relay'", "with = { word = '" + word + "' }"));

    assertThat(run.status()).isEqualTo(status);
  }

  @Test
  void rulesChangeNothingInARunThatKeepsThem() throws Exception {
    Run ruled = run(relays("relay yes"), rule("eve", "never_calls = 'Courier.give'"));

    assertThat(ruled).isEqualTo(run(relays("relay yes")));
  }

  @Test
  void recordingBreaksTheSameRuleWithoutItsManifest() throws Exception {
    Path manifest = manifest(relays("relay yes"), rule("eve", "never_calls = 'Courier.relay'"));
    Run recorded = Run.recorded(Run.plan(manifest), folder.resolve("run.rec"));
    Files.delete(manifest);

    assertThat(recorded.status()).isEqualTo(ExitCodes.RULE_BROKEN);
    assertThat(Run.of(Run.plan(folder.resolve("run.rec")))).isEqualTo(recorded);
  }

  @Test
  void restoreTakesBackAViolationAndTheRunFindsItAgain() throws Exception {
    Path manifest = manifest(relays("relay yes"), rule("eve", "never_calls = 'Courier.relay'"));
    List<String> reports = new ArrayList<>();
    try (BootPlan.Boot boot =
        Run.plan(manifest).boot(new Silence(), (status, text) -> reports.add(text), o -> o)) {
      Kernel kernel = boot.kernel();
      List<Checkpoint> checkpoints = new ArrayList<>();
      while (boot.violation() == null) {
        checkpoints.add(kernel.checkpoint());
        kernel.step();
      }
      Violation first = boot.violation();
      for (int back = 1; back < checkpoints.size(); back += 1 + back / 4) {
        kernel.run();
        kernel.restore(checkpoints.get(checkpoints.size() - back));
        assertThat(boot.violation()).isNull();
        reports.clear();
        kernel.run();
        assertThat(boot.violation()).isEqualTo(first);
        assertThat(reports).containsExactly("capvm: " + first.report());
      }
    }
  }

  private static String relays(String acts) {
    return service("ann", "serve", SERVES)
        + service("bob", "serve", SERVES, "next = { from = 'ann.requests', badge = 7 }")
        + service("cat", "serve", SERVES, "next = 'bob.requests'")
        + service("eve", acts, "next = 'cat.requests'");
  }

  private static String service(String name, String acts, String... caps) {
    return "[[service]]\nname = '%s'\nbinary = '%s'\nargs = ['%s']\ncaps = { %s }\nexports = [%s]\n"
        .formatted(
            name,
            COURIER,
            acts.replace(" ", "', '"),
            String.join(", ", caps),
            Arrays.asList(caps).contains(SERVES) ? "'requests'" : "");
  }

  private static String rule(String service, String... lines) {
    return "[[rule]]\nservice = '" + service + "'\n" + String.join("\n", lines) + "\n";
  }

  private Path manifest(String... parts) throws IOException {
    String schema = Run.ROOT.resolve("userland/schema/specimen.capnp").toString();
    return Files.writeString(
        folder.resolve("system.toml"),
        "[system]\nschemas = ['" + schema + "']\n" + String.join("", parts));
  }

  private Run run(String... parts) throws Exception {
    return Run.of(Run.plan(manifest(parts)));
  }

  private static String withoutTimes(String report) {
    return report
        .lines()
        .map(line -> line.replaceFirst("\\d\\.\\d{9}  ", ""))
        .collect(Collectors.joining("\n"));
  }

  private static final class Silence implements ConsoleDevice {
    @Override
    public void write(Console.Stream stream, byte[] bytes) {}

    @Override
    public byte[] read(Request request, long now, long idleNanoseconds) {
      return new byte[0];
    }
  }
}
