package dev.capvm.machine;

import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RDI;
import static dev.capvm.machine.Register.RDX;
import static dev.capvm.machine.Register.RSI;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Random;
import java.util.function.DoubleBinaryOperator;
import org.junit.jupiter.api.Test;

/** The arithmetic that the machine does itself, against Java's, which is IEEE 754 too. */
class FloatingPointTest extends MachineFixture {
  private static final double[] EDGES = {
    0,
    -0.0,
    1,
    -2,
    3,
    0.5,
    1.5,
    Double.MIN_VALUE,
    Double.MAX_VALUE,
    Double.NaN,
    Double.POSITIVE_INFINITY
  };

  private final Random random = new Random(1);

  private double someDouble() {
    return switch (random.nextInt(3)) {
      case 0 -> EDGES[random.nextInt(EDGES.length)];
      case 1 -> Double.longBitsToDouble(random.nextLong());
      default -> random.nextGaussian();
    };
  }

  /** The code takes its operands from the stack, x on top, and leaves its result in RAX. */
  private void assertComputes(String code, DoubleBinaryOperator expected) {
    Guest guest = guest("1: push rsi; push rdi; " + code + "; add rsp, 16; syscall; jmp 1b");
    for (int i = 0; i < 2000; i++) {
      double x = someDouble();
      double y = someDouble();
      guest.context.set(RDI, Double.doubleToRawLongBits(x));
      guest.context.set(RSI, Double.doubleToRawLongBits(y));
      assertThat(guest.run()).isEqualTo(SYSCALL);
      assertThat(Double.toHexString(Double.longBitsToDouble(guest.get(RAX))))
          .as("%s of %a and %a", code, x, y)
          .isEqualTo(Double.toHexString(expected.applyAsDouble(x, y)));
    }
  }

  @Test
  void sseArithmeticIsIeee754() {
    String scalar = "movq xmm0, rdi; %s xmm0, [rsp + 8]; movq rax, xmm0";
    assertComputes(scalar.formatted("addsd"), (x, y) -> x + y);
    assertComputes(scalar.formatted("subsd"), (x, y) -> x - y);
    assertComputes(scalar.formatted("mulsd"), (x, y) -> x * y);
    assertComputes(
        "movhps xmm0, [rsp]; movhps xmm1, [rsp + 8]; divpd xmm0, xmm1; movhps [rsp], xmm0; mov rax, [rsp]",
        (x, y) -> x / y);
    assertComputes(
        "cvtsd2ss xmm0, [rsp]; cvtsd2ss xmm1, [rsp + 8]; mulss xmm0, xmm1; cvtss2sd xmm0, xmm0; movq rax, xmm0",
        (x, y) -> (float) x * (float) y);
  }

  @Test
  void sseArithmeticHonoursTheRoundingMode() {
    Guest guest =
        guest(
            "push 0x5f80; ldmxcsr [rsp]; movq xmm0, rdi; movq xmm1, rsi; addsd xmm0, xmm1; movq rax, xmm0; syscall");
    guest.context.set(RDI, Double.doubleToLongBits(1));
    guest.context.set(RSI, Double.doubleToLongBits(1e-30));
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(Double.longBitsToDouble(guest.get(RAX))).isEqualTo(Math.nextUp(1.0));
  }

  @Test
  void x87RemaindersAreExact() {
    String code =
        "fld qword ptr [rsp + 8]; fld qword ptr [rsp]; %s; fstp qword ptr [rsp]; fstp st; mov rax, [rsp]";
    assertComputes(code.formatted("fprem"), (x, y) -> x % y);
    assertComputes(code.formatted("fprem1"), Math::IEEEremainder);
  }

  @Test
  void x87RemainderKeepsAll64BitsAndReportsTheQuotient() {
    Guest guest =
        guest(
            """
            mov ebx, %d; mov [rbx], rdi; push 1000; fild qword ptr [rsp]; fild qword ptr [rbx]
            fprem; fnstsw ax; fistp qword ptr [rbx]; mov rdx, [rbx]; syscall
            """
                .formatted(DATA));
    guest.context.set(RDI, 9_000_000_000_000_005_007L);
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.get(RDX)).isEqualTo(7);
    assertThat(guest.get(RAX) & 0x4700)
        .as("C0 and C1, for a quotient that ends in 101")
        .isEqualTo(0x300);
  }
}
