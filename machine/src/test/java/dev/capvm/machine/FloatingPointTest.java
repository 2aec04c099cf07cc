package dev.capvm.machine;

import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RDI;
import static dev.capvm.machine.Register.RDX;
import static dev.capvm.machine.Register.RSI;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import java.util.function.DoubleBinaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Floating point where one instruction against the host's cannot show it: over several
 * instructions, runs and contexts, and where processors are free to differ.
 */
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
  void sseFlagsGatherAcrossRunsAndBelongToOneContext() {
    String report = "push 0; stmxcsr [rsp]; pop rax; syscall;";
    Guest first =
        guest("divsd xmm0, xmm0;" + report + "movq xmm1, rdi; mulsd xmm1, xmm1;" + report);
    Guest second = guest("addsd xmm0, xmm0;" + report);
    first.context.set(RDI, Double.doubleToLongBits(Double.MAX_VALUE));
    assertThat(first.run()).isEqualTo(SYSCALL);
    assertThat(first.get(RAX)).as("invalid").isEqualTo(0x1f81);
    assertThat(second.run()).isEqualTo(SYSCALL);
    assertThat(second.get(RAX)).isEqualTo(0x1f80);
    assertThat(first.run()).isEqualTo(SYSCALL);
    assertThat(first.get(RAX)).as("also overflow and inexact").isEqualTo(0x1fa9);
  }

  @Test
  void unmaskingTakesEffectWithinABlock() {
    Guest guest =
        guest("divsd xmm0, xmm0; push 0x1f00; ldmxcsr [rsp]; at: divsd xmm1, xmm1; syscall");
    assertThat(guest.run()).isEqualTo(Guest.exception(Trap.CpuException.Kind.SIMD_FLOATING_POINT));
    assertThat(guest.rip()).isEqualTo(guest.label("at"));
    assertThat(cpu.now()).isEqualTo(guest.label("at") - Guest.CODE);
  }

  @ParameterizedTest
  @ValueSource(strings = {"syscall", "mov eax, [0]", "ud2", "1: jmp 1b"})
  void guestsModesNeverReachJava(String ending) {
    guest("push 0xdfc0; ldmxcsr [rsp]; addsd xmm0, xmm0;" + ending).run(1000);
    double one = 1 + random.nextInt(1);
    assertThat(one + 1e-30).as("rounded to nearest").isEqualTo(1);
    assertThat(Double.doubleToLongBits(Double.MIN_VALUE * one)).as("not flushed").isEqualTo(1);
  }

  @Test
  void approximationsAreAsGoodAsADivisionOnEveryHost() {
    String code = "movd xmm0, edi; %s xmm0, xmm0; movd eax, xmm0; syscall";
    Guest reciprocal = guest(code.formatted("rcpss"));
    Guest root = guest(code.formatted("rsqrtss"));
    for (Guest guest : List.of(reciprocal, root)) {
      guest.context.set(RDI, Float.floatToIntBits(7));
      assertThat(guest.run()).isEqualTo(SYSCALL);
    }
    assertThat(Float.intBitsToFloat((int) reciprocal.get(RAX))).isEqualTo(1f / 7);
    assertThat(Float.intBitsToFloat((int) root.get(RAX))).isEqualTo(1 / (float) Math.sqrt(7));
  }

  @Test
  void x87RemembersItsLastInstructionAndOperand() {
    Guest guest =
        guest(
            "mov ebx, %d; at: fld dword ptr [rbx + 600]; fnclex; fxsave64 [rbx]; syscall"
                .formatted(DATA));
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.readLong(DATA + 8)).isEqualTo(guest.label("at"));
    assertThat(guest.readLong(DATA + 16)).isEqualTo(DATA + 600);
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
