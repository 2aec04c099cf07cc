package dev.capvm.api;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.capvm.cli.Cli;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ExplorationTest {
  private static final Capvm RACE = Capvm.of(Cli.ROOT.resolve("images/race.toml"));

  @Test
  void aRaceFailsATestWithItsExplanationAndARecording(@TempDir Path folder) {
    Findings findings =
        RACE.explore().duration(Duration.ofMinutes(5)).failFast().saveIn(folder).run();
    assertThatThrownBy(findings::assertPassed)
        .isInstanceOf(AssertionError.class)
        .hasMessageContainingAll("bank exits with 1: 1 run", " is interrupted at teller.c:");
    Path recording = findings.failures().get(0).recording().orElseThrow();
    assertThat(recording).hasParent(folder);
    assertThat(Capvm.of(recording).run().stdout()).contains("but 40 was paid in");
  }

  @Test
  void aCorrectProgramPassesAndLeavesNoFile(@TempDir Path folder) {
    Capvm probe = Capvm.of(Cli.ROOT.resolve("userland/target/tests/trace-probe")).args("careful");
    Findings findings = probe.explore().runs(30).injectAllocations().saveIn(folder).run();
    findings.assertPassed();
    assertThat(findings.runs()).isEqualTo(30);
    assertThat(findings.toString()).containsPattern("[1-9]\\d* with an injection");
    assertThat(folder).isEmptyDirectory();
  }

  @Test
  void anAdversaryFindsAPlantedCrash(@TempDir Path folder) {
    Capvm system = Capvm.of(Cli.ROOT.resolve("images/out-of-order.toml"));
    Findings findings = system.explore().adversary("mallory").failFast().saveIn(folder).run();
    assertThat(findings.passed()).isFalse();
    assertThat(findings.failures().get(0).recording().orElseThrow()).exists();
  }

  @Test
  void whatCannotBeExploredIsRefused() {
    assertThatThrownBy(() -> Capvm.of(Path.of("missing.toml")).explore().run())
        .isInstanceOf(CapvmException.class)
        .hasMessageContaining("missing.toml");
    assertThatThrownBy(() -> RACE.input("x").explore()).hasMessageContaining("no input");
  }
}
