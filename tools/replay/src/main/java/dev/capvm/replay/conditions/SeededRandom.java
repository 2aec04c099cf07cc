package dev.capvm.replay.conditions;

import dev.capvm.kernel.state.SplitMix;

/**
 * Seeded choices that are the same on every JDK. Each purpose has dice of its own, so that turning
 * one injection on does not move another.
 */
public final class SeededRandom {
  private final SplitMix random;

  public SeededRandom(long seed, String purpose) {
    this(seed + ((long) purpose.hashCode() << 32));
  }

  SeededRandom(long seed) {
    random = new SplitMix(seed);
  }

  public long any() {
    return random.nextLong();
  }

  public long below(long bound) {
    return Long.remainderUnsigned(any(), bound);
  }

  public boolean oneIn(int cases) {
    return below(cases) == 0;
  }

  /** From 2^{@code least} up to 2^{@code most}, with each power of two as likely as the next. */
  public long magnitude(int least, int most) {
    long floor = 1L << (least + below(most - least));
    return floor + below(floor);
  }
}
