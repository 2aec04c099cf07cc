package dev.capvm.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class ComparisonTest {
  private final Comparison duel = new Comparison(2, Duration.ZERO, 1);
  private final StringBuilder turns = new StringBuilder();

  /** A side whose first sample of each launch is far too slow. */
  private Side side(char name, double nanoseconds, long checksum) {
    return () -> {
      boolean[] warm = {false};
      return () -> {
        turns.append(name);
        Side.Sample sample = new Side.Sample(warm[0] ? nanoseconds : 1e9, checksum);
        warm[0] = true;
        return sample;
      };
    };
  }

  @Test
  void sidesTakeTurnsAndTheWarmUpDoesNotCount() throws IOException {
    Figures figures = duel.run(side('a', 100, 5), side('b', 400, 5)).per(10);

    assertThat(turns).hasToString("ab".repeat(8));
    assertThat(figures.ours().values()).hasSize(6).containsOnly(10.0);
    assertThat(figures.ratio()).isEqualTo(0.25);
  }

  @Test
  void sidesThatDisagreeOrDidNothingGiveNoFigure() {
    assertThatThrownBy(() -> duel.run(side('a', 1, 5), side('b', 1, 6)))
        .hasMessageContaining("disagree");
    assertThatThrownBy(() -> duel.run(side('a', 1, 0), side('b', 1, 0)))
        .hasMessageContaining("disagree");
  }

  @Test
  void tenTimesTheWorkMustGiveTenTimesTheCount() throws IOException {
    Comparison tenfold = duel.scaledBy(10);

    assertThat(tenfold.run(side('a', 11, 50), side('b', 1, 5)).ratio()).isEqualTo(11);
    assertThatThrownBy(() -> tenfold.run(side('a', 11, 5), side('b', 1, 5)))
        .hasMessageContaining("should be 50");
  }
}
