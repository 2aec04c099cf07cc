package dev.capvm.tests.dist;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** An exploration in shards, as docs/exploring.md shows it. */
class ShardsTest {
  private static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  @Test
  void shardsUnderGnuParallelMergeIntoTheReportOfTheWhole(@TempDir Path folder) throws Exception {
    Terminal terminal =
        new Terminal(folder)
            .with("PATH", ROOT.resolve("bin") + ":" + System.getenv("PATH"))
            .with("RACE", ROOT.resolve("images/race.toml"));
    terminal.run(
        "! parallel capvm explore '\"$RACE\"' --runs 90 --shard {}/3 --junit shard-{}.xml ::: 1 2 3");
    String merged = terminal.run("capvm merge shard-*.xml --junit all.xml || echo status $?");
    String whole = terminal.run("capvm explore \"$RACE\" --runs 90 || echo status $?");
    assertThat(withoutTime(merged))
        .isEqualTo(withoutTime(whole))
        .containsOnlyOnce("bank exits with 1: ")
        .contains("\n90 runs: ")
        .endsWith("status 1\n");
    assertThat(folder.resolve("all.xml")).content().containsOnlyOnce("<failure ");
  }

  private static String withoutTime(String report) {
    return report.replaceAll(" in [\\d.]+ s \\(\\d+ a second\\)", "");
  }
}
