package dev.capvm.bench.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A few quick trials. They use no network, so the host's side needs no namespace. */
class SliceIT {
  private static final Path ROOT = Path.of(System.getProperty("capvm.root"));

  @ParameterizedTest(name = "{0}")
  @CsvSource({"python/test_fileio, 80", "script/pipelines, 9", "script/gcc, 1"})
  void whatPassesOnTheHostPassesInCapvm(String name, int leastCases) throws IOException {
    Trial trial =
        Main.yardsticks(ROOT).stream()
            .flatMap(yardstick -> yardstick.trials().stream())
            .filter(candidate -> candidate.name().equals(name))
            .findFirst()
            .orElseThrow();
    String output = Runner.capvm(ROOT).run(trial);
    Score score = Score.of(trial, Runner.host().run(trial), output);
    assertThat(score.cases()).isGreaterThanOrEqualTo(leastCases);
    assertThat(score.failures()).as(output).isEmpty();
  }
}
