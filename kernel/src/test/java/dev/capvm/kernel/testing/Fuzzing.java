package dev.capvm.kernel.testing;

import dev.capvm.kernel.memory.Layout;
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

  private static final List<Long> DISTANCES = List.of(0L, 0L, 0L, 1L, 1L, 8L, 16L, 4096L);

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

  /** Prints a count under {@code make fuzz}. */
  public static void report(String text) {
    if (SCALE > 1) {
      System.out.println("fuzz: " + text);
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
        case 2 -> putEdgeValue(bytes, at & -4, Integer.BYTES, random);
        default -> putEdgeValue(bytes, at & -8, Long.BYTES, random);
      }
    }
    return bytes.array();
  }

  /** A 64-bit number at which arithmetic or a check is likely to go wrong. */
  public static long edgeValue(Random random) {
    return edgeValue(Long.SIZE, random);
  }

  /**
   * The same for a field of some width: zero, the signed or the unsigned limit, any power of two or
   * the end of user memory, give or take a byte, a word or a page.
   */
  public static long edgeValue(int bits, Random random) {
    long edge =
        switch (random.nextInt(6)) {
          case 0, 1 -> 0;
          case 2, 3 -> 1L << (bits - 1);
          case 4 -> 1L << random.nextInt(bits);
          default -> bits == Long.SIZE ? Layout.USER_END : 1L << random.nextInt(bits);
        };
    long distance = pick(DISTANCES, random);
    return random.nextBoolean() ? edge + distance : edge - distance;
  }

  /** Sets a little-endian field of 1, 2, 4 or 8 bytes to an edge value. */
  public static void putEdgeValue(ByteBuffer buffer, int offset, int bytes, Random random) {
    long value = edgeValue(bytes * Byte.SIZE, random);
    for (int i = 0; i < bytes; i++) {
      buffer.put(offset + i, (byte) (value >> (i * Byte.SIZE)));
    }
  }

  public static <T> T pick(List<T> choices, Random random) {
    return choices.get(random.nextInt(choices.size()));
  }
}
