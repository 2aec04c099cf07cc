package dev.capvm.machine;

import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SYSCALL;
import static java.math.BigDecimal.ONE;
import static java.math.BigDecimal.ZERO;
import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.MathContext;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Random;
import java.util.function.BinaryOperator;
import org.junit.jupiter.api.Test;

/**
 * The x87's transcendental instructions give the long double that is nearest to the true result.
 * There is only one of those, so they give the same bits on every host.
 *
 * <p>DifferentialTest has the special operands, the other rounding modes and the reduction of large
 * angles, but can only require the host's result to within a unit of the last place.
 */
class TranscendentalTest extends MachineFixture {
  private static final MathContext DIGITS = new MathContext(60);
  private static final BigDecimal TWO = BigDecimal.valueOf(2);
  private static final BigDecimal LN_2 = ln(TWO);

  private final Random random = new Random(1);

  @Test
  void exponentialIsCorrectlyRounded() {
    assertNearest("f2xm1", -1, true, (x, y) -> series(x.multiply(LN_2), 1, 1, false));
  }

  @Test
  void logarithmsAreCorrectlyRounded() {
    assertNearest("fyl2x", 30, false, (x, y) -> y.multiply(ln(x)).divide(LN_2, DIGITS));
    assertNearest("fyl2xp1", -3, true, (x, y) -> y.multiply(ln(x.add(ONE))).divide(LN_2, DIGITS));
  }

  @Test
  void circularFunctionsAreCorrectlyRounded() {
    assertNearest("fsin", -2, true, (x, y) -> sin(x));
    assertNearest("fcos", -2, true, (x, y) -> cos(x));
    assertNearest("fsincos; fstp st", -2, true, (x, y) -> sin(x));
    assertNearest("fptan; fstp st", -2, true, (x, y) -> sin(x).divide(cos(x), DIGITS));
    assertNearest("fpatan", 4, false, (x, y) -> atan(y.divide(x, DIGITS)));
  }

  /** The code gets x in ST(0) and y in ST(1). The exponent of x is at most {@code largest}. */
  private void assertNearest(
      String code, int largest, boolean signed, BinaryOperator<BigDecimal> exact) {
    Guest guest =
        guest(
            "1: mov ebx, %d; fninit; fld tbyte ptr [rbx + 16]; fld tbyte ptr [rbx]; %s;"
                    .formatted(DATA, code)
                + "fstp tbyte ptr [rbx]; syscall; jmp 1b");
    for (int i = 0; i < 100; i++) {
      ByteBuffer operands = ByteBuffer.allocate(32).order(ByteOrder.LITTLE_ENDIAN);
      putLongDouble(operands, largest - random.nextInt(i % 2 == 0 ? 3 : 40), signed);
      putLongDouble(operands, random.nextInt(8) - 2, true);
      guest.write(DATA, operands.array());
      BigDecimal x = longDoubleAt(guest, DATA);
      BigDecimal y = longDoubleAt(guest, DATA + 16);
      assertThat(guest.run()).isEqualTo(SYSCALL);
      assertThat(longDoubleAt(guest, DATA).subtract(exact.apply(x, y)).abs().multiply(TWO))
          .as("twice the error in %s of %s and %s", code, x, y)
          .isLessThan(lastPlaceAt(guest, DATA));
    }
  }

  private void putLongDouble(ByteBuffer buffer, int exponent, boolean signed) {
    int sign = signed && random.nextBoolean() ? 0x8000 : 0;
    buffer.putLong(random.nextLong() | Long.MIN_VALUE).putLong(sign | (0x3fff + exponent));
  }

  private static BigDecimal lastPlaceAt(Guest guest, long address) {
    int exponent = (int) (guest.readLong(address + 8) & 0x7fff) - 0x3fff - 63;
    return exponent < 0 ? new BigDecimal("0.5").pow(-exponent) : TWO.pow(exponent);
  }

  private static BigDecimal longDoubleAt(Guest guest, long address) {
    BigInteger significand = new BigInteger(Long.toUnsignedString(guest.readLong(address)));
    BigDecimal size = new BigDecimal(significand).multiply(lastPlaceAt(guest, address));
    return (guest.readLong(address + 8) & 0x8000) != 0 ? size.negate() : size;
  }

  private static BigDecimal sin(BigDecimal x) {
    return series(x, 1, 2, true);
  }

  private static BigDecimal cos(BigDecimal x) {
    return ONE.subtract(series(x, 2, 2, true));
  }

  /** The sum of x^n / n!, for every {@code step}th n from {@code first} on. */
  private static BigDecimal series(BigDecimal x, int first, int step, boolean alternating) {
    BigDecimal sum = ZERO;
    BigDecimal term = ONE;
    for (int n = 1; n < 45; n++) {
      term = term.multiply(x).divide(BigDecimal.valueOf(n), DIGITS);
      if (n >= first && (n - first) % step == 0) {
        boolean negative = alternating && (n - first) / step % 2 == 1;
        sum = sum.add(negative ? term.negate() : term, DIGITS);
      }
    }
    return sum;
  }

  /** x + sign * x^3 / 3 + x^5 / 5 + ..., for a small x. */
  private static BigDecimal oddPowers(BigDecimal x, int sign) {
    BigDecimal sum = ZERO;
    BigDecimal factor = x.multiply(x).multiply(BigDecimal.valueOf(sign), DIGITS);
    BigDecimal power = x;
    for (int n = 1; n < 70; n += 2) {
      sum = sum.add(power.divide(BigDecimal.valueOf(n), DIGITS), DIGITS);
      power = power.multiply(factor, DIGITS);
    }
    return sum;
  }

  private static BigDecimal ln(BigDecimal x) {
    BigDecimal ratio = x.subtract(ONE).divide(x.add(ONE), DIGITS);
    boolean small = Math.abs(ratio.doubleValue()) < 0.2;
    return (small ? oddPowers(ratio, 1) : ln(x.sqrt(DIGITS))).multiply(TWO);
  }

  private static BigDecimal atan(BigDecimal x) {
    if (Math.abs(x.doubleValue()) < 0.2) {
      return oddPowers(x, -1);
    }
    return atan(x.divide(ONE.add(ONE.add(x.multiply(x)).sqrt(DIGITS)), DIGITS)).multiply(TWO);
  }
}
