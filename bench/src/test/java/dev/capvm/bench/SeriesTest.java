package dev.capvm.bench;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import org.junit.jupiter.api.Test;

class SeriesTest {
  @Test
  void medianIsTheMiddleValueOrHalfwayBetweenTwo() {
    assertThat(new Series(List.of(9.0, 1.0, 4.0)).median()).isEqualTo(4);
    assertThat(new Series(List.of(9.0, 1.0, 4.0, 2.0)).median()).isEqualTo(3);
  }

  @Test
  void anOutlierDoesNotWidenTheSpread() {
    assertThat(new Series(List.of(8.0, 9.0, 10.0, 11.0, 500.0)).spread()).isEqualTo(0.1);
    assertThat(Series.of(7).spread()).isZero();
  }

  @Test
  void geometricMeanWeighsHalfAndDoubleAlike() {
    assertThat(new Series(List.of(0.5, 2.0, 27.0)).geometricMean()).isCloseTo(3, within(1e-9));
  }

  @Test
  void figuresReadInTheNearestUnit() {
    assertThat(Unit.NANOSECONDS.format(76)).isEqualTo("76 ns");
    assertThat(Unit.NANOSECONDS.format(13_449)).isEqualTo("13.4 µs");
    assertThat(Unit.NANOSECONDS.format(2e12)).isEqualTo("2000 s");
    assertThat(Unit.BYTES.format(150 << 20)).isEqualTo("150 MiB");
  }
}
