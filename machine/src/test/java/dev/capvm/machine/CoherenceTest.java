package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.RW;
import static dev.capvm.machine.Guest.RWX;
import static dev.capvm.machine.Guest.RX;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Guest.bytes;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RIP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.capvm.machine.Assembler.Program;
import java.util.List;
import java.util.function.LongConsumer;
import org.junit.jupiter.api.Test;

/** The CPU always runs the code that is in RAM now, although nobody flushes anything. */
class CoherenceTest extends MachineFixture {
  private static final int PAGE = Ram.PAGE_SIZE;

  /** {@code mov eax, value; syscall}. */
  private static Program answering(int value) {
    return bytes("b8 %08x 0f 05".formatted(Integer.reverseBytes(value)));
  }

  private static long answerOf(Guest guest, long start) {
    guest.context.set(RIP, start);
    assertThat(guest.run()).isEqualTo(SYSCALL);
    return guest.get(RAX);
  }

  @Test
  void everyWayOfWritingRamReachesTranslatedCode() {
    Guest guest = guest(answering(0));
    Ram ram = machine.ram();
    long operand = guest.physical(CODE + 1);
    List<LongConsumer> writers =
        List.of(
            value -> ram.putByte(operand, (byte) value),
            value -> ram.putShort(operand, (short) value),
            value -> ram.putInt(operand, (int) value),
            value -> ram.putLong(operand, 0x050fL << 32 | value),
            value -> guest.write(CODE, answering((int) value).code()),
            value -> ram.copy(guest(answering((int) value)).frameAt(CODE), guest.frameAt(CODE)));
    for (int i = 0; i < writers.size(); i++) {
      assertThat(answerOf(guest, CODE)).isEqualTo(i);
      writers.get(i).accept(i + 1);
    }
    assertThat(answerOf(guest, CODE)).isEqualTo(writers.size());
    ram.zero(guest.frameAt(CODE));
    guest.context.set(RIP, CODE);
    assertThat(guest.run()).isEqualTo(new Trap.PageFault(writers.size(), Access.WRITE));
  }

  @Test
  void changeToSharedTextReachesEveryAddressSpace() {
    Guest first = guest(answering(1));
    Guest second = guest(answering(0));
    second.table.map(CODE, first.frameAt(CODE), RX);
    assertThat(List.of(answerOf(first, CODE), answerOf(second, CODE))).containsExactly(1L, 1L);
    first.write(CODE, answering(2).code());
    assertThat(List.of(answerOf(first, CODE), answerOf(second, CODE))).containsExactly(2L, 2L);
  }

  @Test
  void recycledFramesAndRootsCarryNothingOver() {
    for (int i = 0; i < 500; i++) {
      Guest guest = guest(answering(i));
      assertThat(answerOf(guest, CODE)).isEqualTo(i);
      guest.destroy();
    }
    assertThat(frames.inUse()).isZero();
  }

  @Test
  void instructionThatCrossesPagesFollowsBothOfThem() {
    Guest guest = guest("jmp split; .org 4094; split: mov eax, 0; syscall");
    assertThat(answerOf(guest, CODE)).isZero();
    assertThat(answerOf(guest, CODE)).isZero();
    guest.write(CODE + PAGE, new byte[] {1});
    assertThat(answerOf(guest, CODE)).isEqualTo(0x100);
    guest.map(CODE + PAGE, RX);
    guest.write(CODE + PAGE, bytes("02 00 00 0f 05").code());
    assertThat(answerOf(guest, CODE)).isEqualTo(0x200);
  }

  @Test
  void instructionCanCrossFromAFrameIntoTheSameFrame() {
    Guest guest = guest(".byte 0, 0, 0; syscall; .org 4094; .byte 0xb8, 7"); // mov eax, 7
    guest.table.map(CODE + PAGE, guest.frameAt(CODE), RX);
    assertThat(answerOf(guest, CODE + 4094)).isEqualTo(7);
    guest.write(CODE, new byte[] {1});
    assertThat(answerOf(guest, CODE + 4094)).isEqualTo(0x107);
  }

  @Test
  void codeThatAGuestWritesAndThenMakesExecutableRuns() {
    Guest guest = guest("mov [%d], ebx; syscall".formatted(DATA + 1));
    guest.write(DATA, answering(0).code());
    for (int value = 1; value < 5; value++) {
      guest.table.protect(DATA, DATA + PAGE, RW);
      guest.context.set(RBX, value);
      answerOf(guest, CODE);
      guest.table.protect(DATA, DATA + PAGE, RX);
      assertThat(answerOf(guest, DATA)).isEqualTo(value);
    }
  }

  @Test
  void instructionCanRewriteTheNextOne() {
    Guest guest =
        guest(
            """
            mov ecx, 10
            1: mov [patched + 1], ecx
            patched: mov edx, 0
            add eax, edx; loop 1b; syscall
            """);
    guest.table.protect(CODE, CODE + PAGE, RWX);
    assertThat(answerOf(guest, CODE)).isEqualTo(55);
    assertThat(cpu.now()).isEqualTo(5 + 10 * (7 + 5 + 2 + 2) + 2);
  }

  @Test
  void guestCanRewriteAFunctionBetweenCalls() {
    Guest guest =
        guest(
            "mov ecx, 10; mov ebx, %d; 1: mov [rbx + 1], ecx; call rbx; loop 1b; syscall"
                .formatted(DATA));
    guest.table.protect(DATA, DATA + PAGE, RWX);
    guest.write(DATA, bytes("05 00000000 c3").code()); // add eax, 0; ret
    assertThat(answerOf(guest, CODE)).isEqualTo(55);
  }

  @Test
  void dataCanShareAPageWithTheCodeThatWritesItAndBecomeCode() {
    Guest guest =
        guest(
            """
            mov ecx, 1000; 1: inc dword ptr [data + 1]; loop 1b; call data
            inc dword ptr [data + 1]; call data; syscall
            data: add eax, 0x10000; ret
            """);
    guest.table.protect(CODE, CODE + PAGE, RWX);
    assertThat(answerOf(guest, CODE)).isEqualTo(0x20000 + 1000 + 1001);
  }

  @Test
  void runSurvivesTheCodeBufferFillingUp() {
    // This page becomes over 300 KiB of host code, and each alias of it is translated anew.
    long aliases = 220;
    Guest guest = guest(".rept 2047; push rbx; pop rbx; .endr; inc eax; syscall");
    guest.table.map(CODE + aliases * PAGE, guest.frameAt(CODE + PAGE), RX);
    for (long page = 1; page < aliases; page++) {
      guest.table.map(CODE + page * PAGE, guest.frameAt(CODE), RX);
    }
    Guest bystander = guest("nop; mov eax, [0]; nop; syscall");
    bystander.run();
    assertThat(answerOf(guest, CODE)).isEqualTo(aliases);
    assertThat(bystander.run()).isEqualTo(new Trap.PageFault(0, Access.READ));
    assertThat(cpu.now()).isEqualTo(1 + aliases * PAGE + 2);
  }
}
