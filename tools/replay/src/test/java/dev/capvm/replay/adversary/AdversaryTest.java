package dev.capvm.replay.adversary;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.manifest.TargetOptions;
import dev.capvm.replay.BootPlan;
import dev.capvm.replay.Run;
import dev.capvm.replay.explore.Explorer;
import dev.capvm.replay.explore.Report;
import dev.capvm.replay.explore.Reproduction;
import dev.capvm.replay.explore.Scope;
import dev.capvm.replay.explore.Shard;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AdversaryTest {
  private static final String SYSTEM =
      """
      [system]
      schemas = ['%1$s/userland/schema/specimen.capnp']

      [[service]]
      name = 'victim'
      binary = '%1$s/userland/target/tests/victim'
      args = ['%2$s']
      caps = { manager = 'kernel:manager', timer = 'kernel:timer', requests = %3$s }
      exports = ['requests']

      [[service]]
      name = 'alice'
      binary = '%1$s/userland/target/tests/victim'
      main = true
      caps = { victim = { from = 'victim.requests', badge = 1 } }

      [[service]]
      name = 'mallory'
      binary = '%1$s/userland/target/tests/victim'
      caps = { manager = 'kernel:manager', victim = { from = 'victim.requests', badge = 2 } }
      """;

  @TempDir Path folder;
  private final List<String> warnings = new ArrayList<>();

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "confused-deputy | broken rule: Cabinet.write | 122 | Translator.translate",
        "leaky-facet | broken rule: mallory never holds | 122 | WikiPage.child WikiPage.parent",
        "out-of-order | uploads faults (memory) | 1 | Uploads.start Uploads.drop Uploads."
      })
  void plantedBugIsFoundShrunkAndRecorded(String image, String summary, int status, String calls)
      throws Exception {
    Report.Group found = firstFinding(image(image));

    assertThat(found.summary()).startsWith(summary);
    assertThat(String.join("\n", movesOf(found))).containsSubsequence(calls.split(" "));
    assertThat(movesOf(found)).hasSameSizeAs(calls.split(" "));
    assertThat(replay().status()).isEqualTo(status);
  }

  /** In turn: the cures; a server that checks its sums at the end; clients that are refused. */
  @ParameterizedTest
  @CsvSource({
    "confused-deputy-cured, mallory",
    "leaky-facet-cured, mallory",
    "out-of-order-cured, mallory",
    "race, ann",
    "race, bank",
    "confused-deputy-cured, cabinet"
  })
  void correctSystemIsNotFlagged(String image, String service) throws Exception {
    Report report = explore(image(image), service, 100, 1);

    assertThat(report.groups()).isEmpty();
    assertThat(report.runs()).isEqualTo(100);
  }

  @Test
  void adversaryKnowsItsOwnPasswordAndKeepsTheCallThatGaveItAToken() throws Exception {
    List<String> moves = movesOf(firstFinding(victim("useToken", "'endpoint'")));

    assertThat(moves).hasSize(2);
    assertThat(moves.get(0)).contains("Victim.logIn(password = \"open sesame\")");
  }

  @Test
  void adversaryBuildsNestedArguments() throws Exception {
    assertThat(movesOf(firstFinding(victim("draw"))))
        .singleElement()
        .asString()
        .contains("shapes = [(scale = 0, path = (points = [", "closed = true))]");
  }

  @Test
  void serverThatWaitsForAnObjectOfTheAdversarysHangs() throws Exception {
    Report.Group found = firstFinding(victim("callBack"));

    assertThat(found.summary()).isEqualTo("victim hangs, and takes no more calls");
    assertThat(found.explanation()).containsSubsequence("createObject", "Victim.callBack", "never");
    assertThat(replay().status()).isEqualTo(123);
  }

  @Test
  void adversaryRevokesWhatItHasGiven() throws Exception {
    Report.Group found = firstFinding(victim("keep"));

    assertThat(found.summary()).isEqualTo("victim exits with 1");
    assertThat(found.explanation())
        .containsSubsequence("makeRevocable", "Victim.keep", "Revoker.revoke", "Victim.keep");
  }

  @Test
  void boundaryValueThatMakesAServerLoopIsAHang() throws Exception {
    Report.Group found = firstFinding(victim("countDown"));

    assertThat(found.summary()).isEqualTo("victim hangs in a loop");
    assertThat(movesOf(found)).singleElement().asString().contains("countDown(from = -");
    assertThat(replay().status()).isEqualTo(124);
  }

  @Test
  void resultDoesNotDependOnTheNumberOfCores() throws Exception {
    assertThat(explore(image("leaky-facet"), "mallory", 60, 2).groups())
        .isNotEmpty()
        .isEqualTo(explore(image("leaky-facet"), "mallory", 60, 1).groups());
  }

  @Test
  void unknownServiceIsRefusedAndAnIsolatedOneIsPointedOut() throws Exception {
    assertThatThrownBy(() -> explore(image("system"), "malory", 5, 1))
        .hasMessageContaining("did you mean \"mallory\"");
    assertThat(explore(image("system"), "mallory", 5, 1).failed()).isZero();
    assertThat(warnings).singleElement().asString().contains("can reach no other service");
  }

  private static Path image(String name) {
    return Run.ROOT.resolve("images/" + name + ".toml");
  }

  private Path victim(String bug) throws Exception {
    return victim(bug, "{ endpoint = 'Victim' }");
  }

  private Path victim(String bug, String endpoint) throws Exception {
    return Files.writeString(
        folder.resolve("system.toml"), SYSTEM.formatted(Run.ROOT, bug, endpoint));
  }

  private Report explore(Path system, String service, int runs, int threads) throws Exception {
    return explore(system, service, new Scope(runs, Shard.WHOLE, null, false), threads);
  }

  private Report explore(Path system, String service, Scope scope, int threads) throws Exception {
    BootPlan plan = Run.plan(system);
    Reproduction reproduction =
        new Reproduction(system, TargetOptions.NONE, folder.resolve("found"));
    return new Explorer(plan, new Adversary(plan, service, warnings::add), scope, reproduction)
        .explore(threads, (runs, failed, elapsed) -> {});
  }

  private Report.Group firstFinding(Path system) throws Exception {
    Report report = explore(system, "mallory", new Scope(1000, Shard.WHOLE, null, true), 1);
    assertThat(report.groups()).hasSize(1);
    assertThat(report.text()).doesNotContain("bug in capvm");
    return report.groups().get(0);
  }

  private static List<String> movesOf(Report.Group found) {
    return found.explanation().lines().filter(line -> line.matches("\\d+\\. mallory .*")).toList();
  }

  private Run replay() throws Exception {
    try (Stream<Path> files = Files.list(folder.resolve("found"))) {
      return Run.of(Run.plan(files.findFirst().orElseThrow()));
    }
  }
}
