package dev.capvm.bench.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;

class ScoreTest {
  private final PythonModule module = new PythonModule(Path.of(""), "test_os");

  @Test
  void onlyACaseThatPassesOnTheHostCounts() {
    String host = "@passed a\n@passed b\n@passed c\n@failed d\n@skipped e\n";
    String capvm = "@passed a\n@skipped b\n@started 2 c\n@passed d\n@passed e\n";
    assertThat(Score.of(module, host, capvm)).isEqualTo(new Score(3, List.of("b", "c")));
  }

  @Test
  void aStepPassesOnlyWithTheHostsOutputAndStatus() {
    Script script = new Script(Path.of(""), "any", List.of());
    String host = "@step a\n1\n@status 0\n@step b\n2\n@status 0\n@step c\n3\n@status 0\n";
    String capvm = "@step a\n1\n@status 0\n@step b\n7\n@status 0\n@step c\n3\n@status 1\n";
    assertThat(Score.of(script, host, capvm)).isEqualTo(new Score(3, List.of("b", "c")));
  }

  @Test
  void aModuleGoesOnAfterTheCaseThatEndedIt() {
    assertThat(module.resume("@started 8 a\n@passed a\n@started 9 b\ndeadlock\n"))
        .hasValueSatisfying(command -> assertThat(command.words()).endsWith("test_os", "10"));
    assertThat(module.resume("@started 8 a\n@failed a\n@finished\n")).isEmpty();
    assertThat(module.resume("ImportError\n")).isEmpty();
  }

  @Test
  void aScoreIsNeverRoundedUpToItsTarget() {
    Score score = new Score(10_000, List.of("one"));
    assertThat(score.describe()).isEqualTo("9,999 of 10,000 (99.9%)");
    assertThat(score.reaches(99)).isTrue();
    assertThat(score.reaches(100)).isFalse();
  }
}
