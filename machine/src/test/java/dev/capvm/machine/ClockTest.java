package dev.capvm.machine;

import static dev.capvm.machine.Guest.CODE;
import static dev.capvm.machine.Guest.DATA;
import static dev.capvm.machine.Guest.SLICE_END;
import static dev.capvm.machine.Guest.SYSCALL;
import static dev.capvm.machine.Register.RAX;
import static dev.capvm.machine.Register.RBX;
import static dev.capvm.machine.Register.RCX;
import static dev.capvm.machine.Register.RDX;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ClockTest extends MachineFixture {
  @Test
  void clockCountsTheBytesOfCompletedInstructions() {
    Guest guest = guest("mov ecx, 1000; 1: dec ecx; jnz 1b; syscall");
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(cpu.now()).isEqualTo(5 + 1000 * 4 + 2);
  }

  @Test
  void faultGivesBackTheRestOfItsBlock() {
    Guest guest = guest("nop; nop; store: mov [0x9000], eax; nop; nop; syscall; end:");
    assertThat(guest.run()).isEqualTo(new Trap.PageFault(0x9000, Access.WRITE));
    assertThat(cpu.now()).isEqualTo(2);
    assertThat(guest.runPaged()).isEqualTo(SYSCALL);
    assertThat(cpu.now()).isEqualTo(guest.label("end") - CODE);
  }

  @Test
  void sliceEndsAtTheFirstBackwardTransferPastTheBudget() {
    Guest guest = guest("top: inc ebx; jmp 1f; nop; 1: jmp top");
    assertThat(guest.run(60)).isEqualTo(SLICE_END);
    assertThat(guest.get(RBX)).isEqualTo(11);
    assertThat(guest.rip()).isEqualTo(CODE);
    assertThat(cpu.now()).isEqualTo(66);
  }

  @ParameterizedTest
  @ValueSource(longs = {0, -1, Long.MIN_VALUE})
  void spentBudgetStillMakesProgress(long budget) {
    Guest guest = guest("jmp 1f; 1: inc ebx; jmp 1b");
    assertThat(guest.run(budget)).isEqualTo(SLICE_END);
    assertThat(guest.get(RBX)).isEqualTo(1);
  }

  @Test
  void hugeBudgetAndHugeSleepDoNotOverflow() {
    Guest guest = guest("mov ecx, 9; 1: loop 1b; syscall");
    cpu.advance(Long.MAX_VALUE);
    cpu.advance(Long.MAX_VALUE);
    assertThat(guest.run(Long.MAX_VALUE)).isEqualTo(SYSCALL);
    assertThat(cpu.now()).isEqualTo((1L << 62) + 25);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "jmp .",
        "1: pause; jmp 1b",
        "lea rax, [rip]; jmp rax",
        "1: rdtsc; cpuid; jmp 1b",
        "1: pushf; popf; jmp 1b",
        "1: push offset 1b; ret"
      })
  void noLoopEscapesPreemption(String loop) {
    assertThat(guest(loop).run(10_000)).isEqualTo(SLICE_END);
    assertThat(cpu.now()).isBetween(10_001L, 10_020L);
  }

  @Test
  void repIsPreemptedBetweenRounds() {
    Guest guest = guest("mov edi, %d; mov rcx, -1; fill: rep stosb".formatted(DATA));
    assertThat(guest.run(100)).isEqualTo(SLICE_END);
    assertThat(guest.rip()).isEqualTo(guest.label("fill"));
    assertThat(guest.get(RCX)).isEqualTo(-1 - 45);
  }

  @Test
  void codeThatOnlyRunsForwardIsPreemptedAtTheNextMebibyte() {
    Guest guest = guest("jmp 1f; .org 4096; 1:");
    guest.map(CODE + 4096, Guest.RX);
    guest.write(CODE + 4096, Guest.bytes("e9fb0f0000").code()); // to the next page
    for (long page = 2; page < 1024; page++) {
      guest.table.map(CODE + page * 4096, guest.frameAt(CODE + 4096), Guest.RX);
    }
    assertThat(guest.run(0)).isEqualTo(SLICE_END);
    assertThat(guest.rip()).isEqualTo(CODE + (1 << 20));
  }

  @Test
  void timeStampCounterIsTheVirtualClock() {
    Guest guest = guest("rdtsc; mov ebx, eax; mov ecx, 7; rdtscp; mov esi, ecx; syscall");
    cpu.advance(5L << 32);
    assertThat(guest.run()).isEqualTo(SYSCALL);
    assertThat(guest.get(RBX)).isEqualTo(2);
    assertThat(guest.get(RAX)).isEqualTo(12);
    assertThat(guest.get(RDX)).isEqualTo(5);
    assertThat(guest.get(Register.RSI)).isZero();
  }
}
