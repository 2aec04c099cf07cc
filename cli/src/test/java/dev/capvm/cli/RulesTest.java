package dev.capvm.cli;

import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.api.Capvm;
import dev.capvm.api.Result;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What each command does about a manifest's rules. */
class RulesTest {
  private static final String BROKEN =
      "broken rule: Cabinet.write(name = \"bills\") is never called on behalf of mallory\n";

  @TempDir Path folder;
  private Path system;

  @BeforeEach
  void makeMalloryNameTheBills() throws IOException {
    String text = Files.readString(Cli.ROOT.resolve("images/confused-deputy.toml"));
    system = Cli.manifest(folder, text.replace("\"letter\"", "\"bills\""));
  }

  @Test
  void runEndsAtABrokenRuleWithItsOwnStatus() {
    Cli run = Cli.capvm("run", system, "--dump", folder.resolve("run.dump"));

    assertThat(run.status()).isEqualTo(122);
    assertThat(run.err()).contains(BROKEN, "to serve that, translator", "at a broken rule");
    assertThat(run.out()).isEqualTo("cabinet: overwrites bills\n");
  }

  @Test
  void imageKeepsItsRules() {
    Cli.capvm("build", system, "-o", folder.resolve("system.img"));
    Result result = Capvm.of(folder.resolve("system.img")).run();

    assertThat(result.status()).isEqualTo(122);
    assertThat(result.stderr()).contains(BROKEN);
  }

  @Test
  void debuggerStopsAtABrokenRuleEachTimeThatItGetsThere() throws IOException {
    Path script =
        Files.writeString(folder.resolve("script"), "continue\ngoto start\ncontinue\ncontinue\n");

    assertThat(Cli.capvm("debug", system, "--script", script).err())
        .containsSubsequence(BROKEN, "goto start", BROKEN, "continue", "has ended");
  }

  @Test
  void explorationFailsOnABrokenRule() {
    Cli explored = Cli.capvm("explore", system, "--runs", 2);

    assertThat(explored.status()).isNotZero();
    assertThat(explored.out() + explored.err()).contains(BROKEN.strip(), "to serve that");
  }

  @Test
  void adversaryBreaksARuleThatTheHonestServiceKeeps() throws IOException {
    Path image = Cli.ROOT.resolve("images/confused-deputy.toml");
    Path found = folder.resolve("found");
    Cli explored =
        Cli.capvm("explore", image, "--adversary", "mallory", "--fail-fast", "--save", found);
    String recording = explored.out().replaceFirst("(?s).*reproduce: capvm run (\\S+).*", "$1");
    Path script = Files.writeString(folder.resolve("script"), "continue\n");

    assertThat(explored.status()).isEqualTo(1);
    assertThat(explored.out())
        .contains("1. mallory calls Translator.translate(output = \"bills\")");
    assertThat(Cli.capvm("debug", recording, "--script", script).err()).contains(BROKEN);
  }

  @Test
  void checkGivesEachRuleItsVerdict() throws IOException {
    String rule = "[[rule]]\nservice = 'mallory'\nnever_holds = '%s'\n";
    Files.writeString(system, Files.readString(system) + rule.formatted("kernel:spawner"));
    Cli kept = Cli.capvm("check", system);
    Files.writeString(system, Files.readString(system) + rule.formatted("translator.requests"));
    Cli broken = Cli.capvm("check", system);

    assertThat(kept.status()).isZero();
    assertThat(kept.err())
        .contains(
            "checked in every run: Cabinet.write",
            "proved by the wiring: mallory never holds kernel:spawner");
    assertThat(broken.status()).isEqualTo(122);
    assertThat(broken.err()).contains("broken by the wiring: mallory never holds translator.");
    assertThat(Cli.capvm("run", system).status()).isEqualTo(122);
  }
}
