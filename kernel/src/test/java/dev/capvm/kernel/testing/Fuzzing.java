package dev.capvm.kernel.testing;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;

/** Runs seeded rounds: a short slice in every build, and many more under {@code make fuzz}. */
public final class Fuzzing {
  private static final long SEED = Long.getLong("capvm.fuzz.seed", 1);
  private static final int SCALE = Integer.getInteger("capvm.fuzz.scale", 1);

  /** Skips ahead to a round that has failed. */
  private static final int FIRST_ROUND = Integer.getInteger("capvm.fuzz.from", 0);

  /** One round of a fuzz test. */
  public interface Round {
    void run(Random random) throws Exception;
  }

  private Fuzzing() {}

  /** Runs {@code rounds} rounds times the scale, and names the seed of one that fails. */
  public static void repeat(String what, int rounds, Round round) {
    long start = System.nanoTime();
    SplittableRandom seeds = new SplittableRandom(SEED);
    for (int i = 0; i < rounds * SCALE; i++) {
      Random random = new Random(seeds.nextLong());
      try {
        if (i >= FIRST_ROUND) {
          round.run(random);
        }
      } catch (Exception | AssertionError e) {
        throw new AssertionError("%s: round %d of seed %d".formatted(what, i, SEED), e);
      }
    }
    if (SCALE > 1) {
      long seconds = Duration.ofNanos(System.nanoTime() - start).toSeconds();
      System.out.printf("fuzz: %d %s in %d s%n", rounds * SCALE - FIRST_ROUND, what, seconds);
    }
  }

  /** A copy with a few bytes or words changed, among the first {@code span} bytes. */
  public static byte[] mutate(byte[] original, int span, Random random) {
    ByteBuffer bytes = ByteBuffer.wrap(original.clone()).order(ByteOrder.LITTLE_ENDIAN);
    int limit = Math.min(span, original.length);
    for (int edits = 1 + random.nextInt(3); edits > 0 && limit >= 8; edits--) {
      int at = random.nextInt(limit - 7);
      switch (random.nextInt(4)) {
        case 0 -> bytes.put(at, (byte) random.nextInt());
        case 1 -> bytes.put(at, (byte) (bytes.get(at) ^ (1 << random.nextInt(8))));
        case 2 -> bytes.putInt(at & -4, (int) edgeValue(random));
        default -> bytes.putLong(at & -8, edgeValue(random));
      }
    }
    return bytes.array();
  }

  /** A number near a power of two, or its negation. */
  public static long edgeValue(Random random) {
    long value = (1L << random.nextInt(64)) + random.nextInt(3) - 1;
    return random.nextInt(4) == 0 ? -value : value;
  }

  public static <T> T pick(List<T> choices, Random random) {
    return choices.get(random.nextInt(choices.size()));
  }
}
