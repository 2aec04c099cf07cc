package dev.capvm.kernel.state;

/**
 * The SplitMix64 generator of Steele, Lea and Flood, with its state in plain fields.
 *
 * <p>It gives the same numbers as {@link java.util.SplittableRandom}, which recordings depend on.
 * That class hides its state, so a checkpoint could not copy it.
 */
public final class SplitMix {
  private static final long GOLDEN_RATIO = 0x9e3779b97f4a7c15L;

  private long state;
  private long increment;

  public SplitMix(long seed) {
    this(seed, GOLDEN_RATIO);
  }

  private SplitMix(long state, long increment) {
    this.state = state;
    this.increment = increment;
  }

  public long nextLong() {
    state += increment;
    long bits = (state ^ (state >>> 30)) * 0xbf58476d1ce4e5b9L;
    bits = (bits ^ (bits >>> 27)) * 0x94d049bb133111ebL;
    return bits ^ (bits >>> 31);
  }

  /** Fills an array from successive numbers, lowest byte first. */
  public void nextBytes(byte[] bytes) {
    long bits = 0;
    for (int i = 0; i < bytes.length; i++) {
      bits = i % Long.BYTES == 0 ? nextLong() : bits >>> Byte.SIZE;
      bytes[i] = (byte) bits;
    }
  }

  /** A new generator, whose numbers are independent of this one's. */
  public SplitMix split() {
    long seed = nextLong();
    state += increment;
    long bits = (state ^ (state >>> 33)) * 0xff51afd7ed558ccdL;
    bits = (bits ^ (bits >>> 33)) * 0xc4ceb9fe1a85ec53L;
    bits = (bits ^ (bits >>> 33)) | 1;
    // An increment with long runs of equal bits would mix poorly.
    boolean tooRegular = Long.bitCount(bits ^ (bits >>> 1)) < 24;
    return new SplitMix(seed, tooRegular ? bits ^ 0xaaaaaaaaaaaaaaaaL : bits);
  }

  /** From now on gives the numbers that {@code other} would. */
  public void continueAs(SplitMix other) {
    state = other.state;
    increment = other.increment;
  }
}
