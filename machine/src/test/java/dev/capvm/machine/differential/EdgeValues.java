package dev.capvm.machine.differential;

import java.nio.ByteBuffer;
import java.util.SplittableRandom;

/** Random operands, most of them at the edges where an implementation goes wrong. */
final class EdgeValues {
  enum LaneType {
    INTEGER,
    SINGLE,
    DOUBLE,
    EXTENDED
  }

  // Exponents at which a number leaves the range of an integer type, or of a narrower format, or
  // loses its fraction.
  private static final int[] EXPONENTS = {
    14, 15, 23, 24, 30, 31, 52, 53, 59, 62, 63, 64, -24, -32, -53, -64, 127, -126, -149, 1023,
    -1022, -1074
  };

  private final SplittableRandom random;

  EdgeValues(SplittableRandom random) {
    this.random = random;
  }

  long integer() {
    int bits = 8 << random.nextInt(4);
    long edge = (random.nextBoolean() ? 1L << (bits - 1) : 0) + random.nextInt(-2, 3);
    return switch (random.nextInt(8)) {
      case 0 -> edge;
      case 1 -> -edge;
      case 2 -> bits == 64 ? edge : random.nextLong() << bits | (edge & ~(-1L << bits));
      case 3 -> random.nextInt(-70, 70);
      case 4 -> (1L << random.nextInt(64)) - random.nextInt(2);
      case 5 -> random.nextLong() >> random.nextInt(64);
      default -> random.nextLong();
    };
  }

  /** Fills sixteen bytes with values of a type. */
  void fill(ByteBuffer buffer, int at, LaneType type) {
    switch (type) {
      case INTEGER -> {
        int step = 1 << random.nextInt(4);
        for (int i = 0; i < 16; i += step) {
          long value =
              random.nextInt(3) == 0
                  ? integer()
                  : (1L << (8 * step - 1)) * random.nextInt(2) + random.nextInt(-2, 3);
          for (int j = 0; j < step; j++) {
            buffer.put(at + i + j, (byte) (value >> (8 * j)));
          }
        }
      }
      case SINGLE -> {
        for (int i = 0; i < 16; i += 4) {
          buffer.putInt(at + i, (int) ieee(8, 23));
        }
      }
      case DOUBLE -> buffer.putLong(at, ieee(11, 52)).putLong(at + 8, ieee(11, 52));
      case EXTENDED -> {
        long exponent = exponent(15);
        // Now and then the integer bit is wrong, which makes a format that only the 287 had.
        boolean integerBit = (exponent != 0) != (random.nextInt(30) == 0);
        buffer.putLong(at, (integerBit ? Long.MIN_VALUE : 0) | fraction(63));
        buffer.putLong(at + 8, exponent | random.nextLong(2) << 15);
      }
    }
  }

  private long ieee(int exponentBits, int fractionBits) {
    long sign = random.nextLong(2) << exponentBits;
    return (sign | exponent(exponentBits)) << fractionBits | fraction(fractionBits);
  }

  private long exponent(int bits) {
    int special = (1 << bits) - 1;
    int bias = special / 2;
    int chosen =
        switch (random.nextInt(14)) {
          case 0 -> 0;
          case 1 -> special;
          case 2 -> random.nextInt(3);
          case 3 -> special - 1 - random.nextInt(2);
          case 4 -> bias + (random.nextBoolean() ? bias : -bias) / 2 + random.nextInt(-2, 3);
          case 5, 6 -> bias + EXPONENTS[random.nextInt(EXPONENTS.length)] + random.nextInt(-1, 2);
          case 7 -> random.nextInt(special);
          case 8, 9 -> bias + random.nextInt(-70, 70);
          default -> bias + random.nextInt(-4, 4);
        };
    return Math.max(0, Math.min(special, chosen));
  }

  private long fraction(int bits) {
    int shift = random.nextInt(bits);
    long pattern =
        switch (random.nextInt(10)) {
          case 0, 1 -> 0;
          case 2 -> random.nextLong(-2, 3);
          case 3 -> 1L << shift;
          case 4 -> -1L << shift;
          case 5 -> random.nextLong() << shift;
          case 6 -> random.nextLong() << (bits - 3);
          default -> random.nextLong();
        };
    return pattern & ~(-1L << bits);
  }
}
