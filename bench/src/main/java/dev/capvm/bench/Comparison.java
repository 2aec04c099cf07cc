package dev.capvm.bench;

import dev.capvm.bench.Side.Launch;
import dev.capvm.bench.Side.Sample;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Times two sides in turn, so that a change in the machine's speed reaches both.
 *
 * @param launches how often each side starts afresh, as no two JVMs compile alike
 * @param warmUp how long each launch repeats the work before it counts; it does so at least once,
 *     unless this is null
 * @param factor our checksum over theirs: 1, unless ours does that many times the work
 */
record Comparison(int launches, @Nullable Duration warmUp, int factor) {
  private static final int SAMPLES_PER_LAUNCH = 3;

  /** For work that takes long enough to warm up in one go. */
  Comparison warmingOnce() {
    return new Comparison(launches, Duration.ZERO, factor);
  }

  /** For commands, of which every sample is a fresh start anyway. */
  Comparison ofCommands() {
    return new Comparison((launches + 1) / 2, Duration.ZERO, factor);
  }

  /** For commands so long that a cold file cache would not show, which then need no warm-up. */
  Comparison ofLongCommands() {
    return new Comparison((launches + 1) / 2, null, factor);
  }

  Comparison scaledBy(int times) {
    return new Comparison(launches, warmUp, times);
  }

  Figures run(Side ours, Side theirs) throws IOException {
    List<Double> ourTimes = new ArrayList<>();
    List<Double> theirTimes = new ArrayList<>();
    for (int launch = 0; launch < launches; launch++) {
      try (Launch we = ours.launch();
          Launch they = theirs.launch()) {
        warm(we);
        warm(they);
        for (int i = 0; i < SAMPLES_PER_LAUNCH; i++) {
          Sample our = we.sample();
          Sample their = they.sample();
          check(our.checksum(), their.checksum());
          ourTimes.add(our.nanoseconds());
          theirTimes.add(their.nanoseconds());
        }
      }
    }
    return new Figures(Unit.NANOSECONDS, new Series(ourTimes), new Series(theirTimes));
  }

  private void warm(Launch launch) throws IOException {
    if (warmUp == null) {
      return;
    }
    long start = System.nanoTime();
    do {
      launch.sample();
    } while (System.nanoTime() - start < warmUp.toNanos());
  }

  private void check(long ours, long theirs) {
    // Zero is what two sides that did nothing would agree on.
    if (ours != factor * theirs || ours == 0) {
      throw new BenchException(
          "the results disagree: our checksum is %s, and should be %s and not zero"
              .formatted(Long.toUnsignedString(ours), Long.toUnsignedString(factor * theirs)));
    }
  }
}
